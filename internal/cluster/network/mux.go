package network

import (
	"bytes"
	"errors"
	"io"
	"net"
	"sync"
	"time"
)

// FirstTLS is the first byte of every TLS connection.
const FirstTLS = 0x16

const (
	// firstByteTimeout bounds how long a caller that says nothing holds a socket.
	firstByteTimeout = 10 * time.Second
	// acceptPause lets a shortage of file descriptors pass.
	acceptPause = 50 * time.Millisecond
)

// Mux shares a listener between protocols, telling them apart by a connection's
// first byte. Set it up with Route and Rest, and then call Serve.
type Mux struct {
	listener *net.TCPListener
	routes   map[byte]*branch
	rest     *branch
}

func newMux(listener *net.TCPListener) *Mux {
	return &Mux{listener: listener, routes: map[byte]*branch{}}
}

// Addr returns the address that is bound.
func (m *Mux) Addr() *net.TCPAddr { return m.listener.Addr().(*net.TCPAddr) }

// Route returns a listener for the connections that begin with that byte.
func (m *Mux) Route(first byte) net.Listener {
	m.routes[first] = m.newBranch()
	return m.routes[first]
}

// Rest returns a listener for the connections that have no route.
func (m *Mux) Rest() net.Listener {
	m.rest = m.newBranch()
	return m.rest
}

// Serve hands out connections until Close.
func (m *Mux) Serve() {
	for {
		switch conn, err := m.listener.Accept(); {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptPause)
		default:
			go m.route(conn)
		}
	}
}

// Close frees the port. The listeners from Route and Rest are their users' to close.
func (m *Mux) Close() { m.listener.Close() }

func (m *Mux) route(conn net.Conn) {
	first := make([]byte, 1)
	_ = conn.SetReadDeadline(time.Now().Add(firstByteTimeout))
	_, err := io.ReadFull(conn, first)
	_ = conn.SetReadDeadline(time.Time{})
	to, routed := m.routes[first[0]]
	if !routed {
		to = m.rest
	}
	if err != nil || to == nil {
		conn.Close()
		return
	}
	select {
	case to.conns <- rewound{conn, io.MultiReader(bytes.NewReader(first), conn)}:
	case <-to.closed:
		conn.Close()
	}
}

// rewound is a connection with its first byte put back.
type rewound struct {
	net.Conn
	reader io.Reader
}

func (r rewound) Read(p []byte) (int, error) { return r.reader.Read(p) }

// branch is the listener of one protocol.
type branch struct {
	addr   net.Addr
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func (m *Mux) newBranch() *branch {
	return &branch{addr: m.Addr(), conns: make(chan net.Conn), closed: make(chan struct{})}
}

func (b *branch) Addr() net.Addr { return b.addr }

func (b *branch) Accept() (net.Conn, error) {
	select {
	case conn := <-b.conns:
		return conn, nil
	case <-b.closed:
		return nil, net.ErrClosed
	}
}

func (b *branch) Close() error {
	b.once.Do(func() { close(b.closed) })
	return nil
}
