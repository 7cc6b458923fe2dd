package stream

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/network"
)

const sameCredentials = "give the master and every worker the same Node.Credentials"

// Dial makes one attempt to open a stream to a master; ctx bounds the attempt
// and not the stream. A usage error means that no later attempt will do better.
//
// Each stream has a connection of its own, made here and handed to gRPC. That
// avoids gRPC's long back-off and its stale DNS answers, and keeps the errors of TLS typed.
func Dial(ctx context.Context, policy network.Policy, address string, timeout time.Duration) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	socket, err := connect(ctx, policy, address)
	if err != nil {
		return nil, err
	}
	unused := make(chan net.Conn, 1)
	unused <- socket
	close(unused)
	client, err := grpc.NewClient("passthrough:///spyglass",
		grpc.WithTransportCredentials(insecure.NewCredentials()), // any TLS is in the socket
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) {
			if conn, ok := <-unused; ok {
				return conn, nil
			}
			return nil, errClosed
		}),
		grpc.WithStaticStreamWindowSize(windowBytes), grpc.WithStaticConnWindowSize(windowBytes), grpc.WithDisableRetry(),
		grpc.WithDefaultCallOptions(grpc.ForceCodec(rawCodec{}), grpc.MaxCallRecvMsgSize(1+chunkBytes)))
	if err != nil {
		socket.Close()
		return nil, err
	}
	streamCtx, abort := context.WithCancelCause(context.Background())
	context.AfterFunc(streamCtx, func() {
		socket.Close()
		client.Close()
	})
	detach := context.AfterFunc(ctx, func() { abort(ctx.Err()) })
	stream, err := client.NewStream(streamCtx, &workMethod, "/"+service+"/"+workMethod.StreamName)
	if !detach() || err != nil {
		abort(nil)
		if rejection := socket.rejection(); rejection != nil {
			return nil, usage.Errorf("the master at %s %w; %s", address, rejection, sameCredentials)
		}
		return nil, fmt.Errorf("%s takes connections but does not answer as a master", address)
	}
	return newConn(streamCtx, abort, stream, address, timeout), nil
}

func connect(ctx context.Context, policy network.Policy, address string) (*socket, error) {
	conn, err := policy.Dial(ctx, address)
	if err != nil || policy.Credentials == nil {
		return &socket{Conn: conn}, err
	}
	config := policy.Credentials.Client()
	config.NextProtos = []string{"h2"}
	secured := tls.Client(conn, config)
	err = secured.HandshakeContext(ctx)
	if err == nil {
		return &socket{Conn: secured}, nil
	}
	conn.Close()
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return nil, usage.Errorf("the master at %s does not hold this job's credentials (%w); %s", address, err, sameCredentials)
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return nil, usage.Errorf("the master at %s does not use credentials; %s", address, sameCredentials)
	}
	return nil, err
}

// socket checks whether the first read is a TLS alert, by which the master rejects the
// credentials. gRPC would report that like any other failure.
type socket struct {
	net.Conn
	once     sync.Once
	rejected error
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	s.once.Do(func() {
		if alert, ok := errors.AsType[*net.OpError](err); ok && alert.Op == "remote error" {
			s.rejected = fmt.Errorf("refused this worker's credentials (%w)", alert.Err)
		} else if n > 0 && p[0] == tlsAlert[0] { // HTTP/2 begins with a zero
			s.rejected = errors.New("requires credentials")
		}
	})
	return n, err
}

func (s *socket) rejection() error {
	s.once.Do(func() {})
	return s.rejected
}
