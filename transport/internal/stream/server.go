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
	// window is HTTP/2's flow-control window. Fixing it turns off the pings by
	// which gRPC sizes it, and they would outweigh qn-spy's small messages.
	window = 8 << 20
	// idleTimeout closes a connection that has no stream.
	idleTimeout = 10 * time.Second
	// complaintEvery keeps strangers from filling the log.
	complaintEvery = 10 * time.Second
)

// work describes the service's one method.
var work = grpc.StreamDesc{StreamName: "Work", ServerStreams: true, ClientStreams: true}

// tlsAlert is a fatal protocol_version alert: all that a caller without TLS gets.
var tlsAlert = []byte{0x15, 3, 3, 0, 2, 2, 70}

// raw is the gRPC codec for chunks, which are bytes already.
type raw struct{}

func (raw) Name() string                  { return "spyglass" }
func (raw) Marshal(v any) ([]byte, error) { return *v.(*[]byte), nil }
func (raw) Unmarshal(chunk []byte, v any) error {
	*v.(*[]byte) = chunk
	return nil
}

// Server accepts workers' streams.
type Server struct {
	grpc          *grpc.Server
	plain         net.Listener // of callers without TLS, where it is required
	log           *slog.Logger
	lastComplaint atomic.Int64
}

// Serve calls handle with each new stream, on a goroutine of its own. With
// credentials, only their holders get that far.
func Serve(mux *network.Mux, set *credentials.Set, timeout time.Duration, log *slog.Logger, handle func(*Conn)) *Server {
	s := &Server{log: log}
	options := []grpc.ServerOption{
		grpc.ForceServerCodec(raw{}), grpc.MaxRecvMsgSize(1 + chunkBytes), grpc.MaxConcurrentStreams(1),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window), grpc.ConnectionTimeout(timeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionIdle: idleTimeout}),
	}
	listener := mux.Rest()
	if set != nil {
		options = append(options, grpc.Creds(complaining{grpccredentials.NewTLS(set.Server()), s}))
		s.plain, listener = listener, mux.Route(network.FirstTLS)
		go s.turnAway()
	}
	method := work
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
	if s.plain != nil {
		s.plain.Close()
	}
	// Stop waits for handshakes under way, which a frozen caller would drag out.
	go s.grpc.Stop()
}

// turnAway answers callers without TLS with an alert, from which a worker can
// tell that it lacks credentials and that waiting will not help.
func (s *Server) turnAway() {
	for {
		conn, err := s.plain.Accept()
		if err != nil {
			return
		}
		s.complain(conn, errors.New("it does not use TLS"))
		go func() {
			defer conn.Close()
			_ = conn.SetDeadline(time.Now().Add(time.Second))
			_, _ = conn.Write(tlsAlert)
			_, _ = io.CopyN(io.Discard, conn, chunkBytes) // closing on unread bytes would reset the connection
		}()
	}
}

func (s *Server) complain(conn net.Conn, reason error) {
	now, last := time.Now().UnixNano(), s.lastComplaint.Load()
	if now-last >= int64(complaintEvery) && s.lastComplaint.CompareAndSwap(last, now) {
		s.log.Warn("refused a caller without this job's credentials", "address", conn.RemoteAddr(), "reason", reason)
	}
}

// complaining logs the handshakes that fail.
type complaining struct {
	grpccredentials.TransportCredentials
	server *Server
}

func (c complaining) ServerHandshake(conn net.Conn) (net.Conn, grpccredentials.AuthInfo, error) {
	secured, info, err := c.TransportCredentials.ServerHandshake(conn)
	if err != nil {
		c.server.complain(conn, err)
	}
	return secured, info, err
}
