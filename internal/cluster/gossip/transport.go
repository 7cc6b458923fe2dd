package gossip

import (
	"bytes"
	"context"
	"errors"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/network"
)

const (
	// labelFirstByte is the first byte of a memberlist connection that has a label.
	labelFirstByte = 244
	// maxBindAttempts is for port 0: the free TCP port that the system picks may be in use for UDP.
	// That is rare, so a few attempts are enough.
	maxBindAttempts = 10
	// maxPacketBytes holds any UDP datagram.
	maxPacketBytes = 1 << 16
)

// transport is memberlist's network. Unlike memberlist's own it shares its TCP
// port, so that a member has one address: a master's Node.Listen serves both
// WorkerConfig.Master and Node.Join.
type transport struct {
	policy     network.Policy
	mux        *network.Mux
	tcp        net.Listener
	udp        *net.UDPConn
	advertised *net.TCPAddr
	packets    chan *memberlist.Packet
	streams    chan net.Conn
	done       chan struct{}
	once       sync.Once
	// forbidden is the last error with which the policy rejected an address. It is kept
	// here because memberlist passes on only an error's text.
	forbidden atomic.Pointer[error]
}

func listen(c Config) (*transport, error) {
	t := &transport{policy: c.Policy, packets: make(chan *memberlist.Packet), streams: make(chan net.Conn), done: make(chan struct{})}
	var err error
	for try := 1; t.udp == nil; try++ {
		t.mux, err = c.Policy.Listen("Node.Listen", c.Listen)
		if err != nil {
			return nil, err
		}
		t.udp, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(t.mux.Addr().AddrPort()))
		if err != nil {
			t.mux.Close()
			if try == maxBindAttempts {
				return nil, network.ListenError("Node.Listen", err)
			}
		}
	}
	t.tcp = t.mux.Route(labelFirstByte)
	t.advertised, err = advertise(c, t.mux.Addr())
	if err != nil {
		return nil, errors.Join(err, t.Shutdown())
	}
	go t.readPackets()
	go t.acceptStreams()
	return t, nil
}

// advertise returns the address to give to others, which must be an IP literal.
func advertise(c Config, bound *net.TCPAddr) (*net.TCPAddr, error) {
	if address := c.Advertise; address != "" {
		if _, _, err := net.SplitHostPort(address); err != nil {
			address = net.JoinHostPort(strings.Trim(address, "[]"), strconv.Itoa(bound.Port))
		}
		resolved, err := net.ResolveTCPAddr("tcp", address)
		if err != nil || resolved.IP == nil || resolved.IP.IsUnspecified() {
			return nil, usage.Errorf("Node.Advertise %q names no machine; give the host or HOST:PORT by which the others reach this one", c.Advertise)
		}
		return resolved, nil
	}
	if !bound.IP.IsUnspecified() {
		return bound, nil
	}
	// Take the first address that other machines can reach, and prefer IPv4.
	chosen := &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: bound.Port}
	addresses, _ := net.InterfaceAddrs() // without any, loopback is all there is
	for _, address := range addresses {
		if a, ok := address.(*net.IPNet); ok && a.IP.IsGlobalUnicast() && (chosen.IP.IsLoopback() || chosen.IP.To4() == nil && a.IP.To4() != nil) {
			chosen.IP = a.IP
		}
	}
	return chosen, nil
}

func (t *transport) readPackets() {
	buffer := make([]byte, maxPacketBytes)
	for {
		n, from, err := t.udp.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if n == 0 {
			continue
		}
		select {
		case t.packets <- &memberlist.Packet{Buf: bytes.Clone(buffer[:n]), From: from, Timestamp: time.Now()}:
		case <-t.done:
		}
	}
}

func (t *transport) acceptStreams() {
	for {
		conn, err := t.tcp.Accept()
		if err != nil {
			return
		}
		select {
		case t.streams <- conn:
		case <-t.done:
			conn.Close()
		}
	}
}

func (t *transport) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	if short := t.advertised.IP.To4(); short != nil {
		return short, t.advertised.Port, nil
	}
	return t.advertised.IP, t.advertised.Port, nil
}

func (t *transport) WriteTo(packet []byte, address string) (time.Time, error) {
	to, err := net.ResolveUDPAddr("udp", address)
	if err == nil {
		_, err = t.udp.WriteTo(packet, to)
	}
	return time.Now(), err
}

func (t *transport) DialTimeout(address string, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	conn, err := t.policy.Dial(ctx, address)
	if errors.Is(err, usage.Err) {
		t.forbidden.Store(&err)
	}
	return conn, err
}

func (t *transport) PacketCh() <-chan *memberlist.Packet { return t.packets }
func (t *transport) StreamCh() <-chan net.Conn           { return t.streams }

func (t *transport) Shutdown() error {
	t.once.Do(func() {
		close(t.done)
		t.mux.Close()
		t.tcp.Close()
		t.udp.Close()
	})
	return nil
}
