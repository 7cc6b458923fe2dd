package network

import (
	"bytes"
	"errors"
	"io"
	"net"
	"sync"
	"time"
)

// TLSFirstByte is the first byte of every TLS connection.
const TLSFirstByte = 0x16

const (
	// firstByteTimeout bounds how long a client that sends nothing holds a socket.
	firstByteTimeout = 10 * time.Second
	// acceptRetryDelay lets a shortage of file descriptors pass.
	acceptRetryDelay = 50 * time.Millisecond
)

// Mux shares a listener between protocols, telling them apart by a connection's
// first byte. Set it up with Route and Default, and then call Serve.
type Mux struct {
	listener *net.TCPListener
	routes   map[byte]*routeListener
	fallback *routeListener
}

func newMux(listener *net.TCPListener) *Mux {
	return &Mux{listener: listener, routes: map[byte]*routeListener{}}
}

// Addr returns the address that is bound.
func (m *Mux) Addr() *net.TCPAddr { return m.listener.Addr().(*net.TCPAddr) }

// Route returns a listener for the connections that begin with that byte.
func (m *Mux) Route(first byte) net.Listener {
	m.routes[first] = m.newRouteListener()
	return m.routes[first]
}

// Default returns a listener for the connections that have no route.
func (m *Mux) Default() net.Listener {
	m.fallback = m.newRouteListener()
	return m.fallback
}

// Serve hands out connections until Close.
func (m *Mux) Serve() {
	for {
		conn, err := m.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptRetryDelay)
		default:
			go m.route(conn)
		}
	}
}

// Close frees the port. It does not close the listeners from Route and Default.
func (m *Mux) Close() { m.listener.Close() }

func (m *Mux) route(conn net.Conn) {
	first := make([]byte, 1)
	_ = conn.SetReadDeadline(time.Now().Add(firstByteTimeout))
	_, err := io.ReadFull(conn, first)
	_ = conn.SetReadDeadline(time.Time{})
	to, routed := m.routes[first[0]]
	if !routed {
		to = m.fallback
	}
	if err != nil || to == nil {
		conn.Close()
		return
	}
	select {
	case to.conns <- peekedConn{conn, io.MultiReader(bytes.NewReader(first), conn)}:
	case <-to.closed:
		conn.Close()
	}
}

// peekedConn is a connection with its first byte put back.
type peekedConn struct {
	net.Conn
	reader io.Reader
}

func (r peekedConn) Read(p []byte) (int, error) { return r.reader.Read(p) }

// routeListener is the listener of one protocol.
type routeListener struct {
	addr   net.Addr
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func (m *Mux) newRouteListener() *routeListener {
	return &routeListener{addr: m.Addr(), conns: make(chan net.Conn), closed: make(chan struct{})}
}

func (l *routeListener) Addr() net.Addr { return l.addr }

func (l *routeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *routeListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}
