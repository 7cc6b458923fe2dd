package stream

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	grpccredentials "google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/spyglass/spyglass/internal/cluster/credentials"
	"github.com/spyglass/spyglass/internal/cluster/network"
)

const (
	service = "spyglass.Master"
	// windowBytes is HTTP/2's flow-control window. Fixing it turns off the pings by
	// which gRPC sizes it, and they would outweigh qn-spy's small messages.
	windowBytes = 8 << 20
	// idleTimeout closes a connection that has no stream; a worker opens its stream at once.
	idleTimeout = 10 * time.Second
	// rejectionLogInterval keeps rejected clients from filling the log.
	rejectionLogInterval = 10 * time.Second
	// rejectionTimeout bounds how long a rejected client holds a socket.
	rejectionTimeout = time.Second
)

// workMethod describes the service's one method.
var workMethod = grpc.StreamDesc{StreamName: "Work", ServerStreams: true, ClientStreams: true}

// tlsAlert is a fatal protocol_version alert: all that a client without TLS gets.
var tlsAlert = []byte{0x15, 3, 3, 0, 2, 2, 70}

// rawCodec is the gRPC codec for chunks, which are bytes already.
type rawCodec struct{}

func (rawCodec) Name() string                  { return "spyglass" }
func (rawCodec) Marshal(v any) ([]byte, error) { return *v.(*[]byte), nil }
func (rawCodec) Unmarshal(chunk []byte, v any) error {
	*v.(*[]byte) = chunk
	return nil
}

// Server accepts workers' streams.
type Server struct {
	grpc             *grpc.Server
	plaintext        net.Listener // accepts the clients without TLS, if TLS is required
	log              *slog.Logger
	lastRejectionLog atomic.Int64
}

// Serve calls handle with each new stream, on a goroutine of its own. With
// credentials, only their holders get that far.
func Serve(mux *network.Mux, set *credentials.Set, timeout time.Duration, log *slog.Logger, handle func(*Conn)) *Server {
	s := &Server{log: log}
	options := []grpc.ServerOption{
		grpc.ForceServerCodec(rawCodec{}), grpc.MaxRecvMsgSize(1 + chunkBytes), grpc.MaxConcurrentStreams(1),
		grpc.StaticStreamWindowSize(windowBytes), grpc.StaticConnWindowSize(windowBytes), grpc.ConnectionTimeout(timeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionIdle: idleTimeout}),
	}
	listener := mux.Default()
	if set != nil {
		options = append(options, grpc.Creds(loggingCredentials{grpccredentials.NewTLS(set.Server()), s}))
		s.plaintext = listener
		listener = mux.Route(network.TLSFirstByte)
		go s.rejectPlaintext()
	}
	method := workMethod
	method.Handler = func(_ any, stream grpc.ServerStream) error {
		ctx, abort := context.WithCancelCause(stream.Context())
		defer abort(nil)
		from, _ := peer.FromContext(ctx)
		go handle(newConn(ctx, abort, stream, from.Addr.String(), timeout))
		<-ctx.Done()
		return status.Errorf(codes.Aborted, "the master ended the stream: %v", context.Cause(ctx))
	}
	s.grpc = grpc.NewServer(options...)
	s.grpc.RegisterService(&grpc.ServiceDesc{ServiceName: service, Streams: []grpc.StreamDesc{method}}, nil)
	go s.grpc.Serve(listener)
	return s
}

// Close ends every stream at once.
func (s *Server) Close() {
	if s.plaintext != nil {
		s.plaintext.Close()
	}
	// Stop waits for handshakes under way, which a frozen client would drag out.
	go s.grpc.Stop()
}

// rejectPlaintext answers clients without TLS with an alert, from which a worker can
// tell that it lacks credentials and that waiting will not help.
func (s *Server) rejectPlaintext() {
	for {
		conn, err := s.plaintext.Accept()
		if err != nil {
			return
		}
		s.logRejection(conn, errors.New("it does not use TLS"))
		go func() {
			defer conn.Close()
			_ = conn.SetDeadline(time.Now().Add(rejectionTimeout))
			_, _ = conn.Write(tlsAlert)
			_, _ = io.CopyN(io.Discard, conn, chunkBytes) // closing on unread bytes would reset the connection
		}()
	}
}

func (s *Server) logRejection(conn net.Conn, reason error) {
	now, last := time.Now().UnixNano(), s.lastRejectionLog.Load()
	if now-last >= int64(rejectionLogInterval) && s.lastRejectionLog.CompareAndSwap(last, now) {
		s.log.Warn("refused a caller without this job's credentials", "address", conn.RemoteAddr(), "reason", reason)
	}
}

// loggingCredentials logs the handshakes that fail.
type loggingCredentials struct {
	grpccredentials.TransportCredentials
	server *Server
}

func (c loggingCredentials) ServerHandshake(conn net.Conn) (net.Conn, grpccredentials.AuthInfo, error) {
	secured, info, err := c.TransportCredentials.ServerHandshake(conn)
	if err != nil {
		c.server.logRejection(conn, err)
	}
	return secured, info, err
}
