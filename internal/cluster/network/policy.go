// Package network opens a cluster's sockets. It holds the rule that nothing
// goes beyond loopback unprotected unless the user says so, and lets several
// protocols share a port.
package network

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"syscall"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/credentials"
)

const remedy = "give Node.Credentials=DIR (spyglass keygen writes a set), or Node.Insecure on a network that you trust"

// Policy says which addresses a program may use. The zero value allows loopback alone.
type Policy struct {
	Credentials *credentials.Set
	Insecure    bool
}

func (p Policy) allows(ip netip.Addr) bool {
	return p.Credentials != nil || p.Insecure || ip.Unmap().IsLoopback()
}

// split refuses a flag's value unless it is HOST:PORT, and returns the host.
func split(flag, address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", usage.Errorf("%s %q is not an address; give HOST:PORT, such as 127.0.0.1:7070", flag, address)
	}
	return host, nil
}

// Resolve returns where a flag's address says to listen, if the policy allows it.
func (p Policy) Resolve(flag, address string) (*net.TCPAddr, error) {
	if _, err := split(flag, address); err != nil {
		return nil, err
	}
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, usage.Errorf("%s: %w; give an address of this machine", flag, err)
	}
	if !p.allows(resolved.AddrPort().Addr()) {
		return nil, usage.Errorf("%s %s is open to other machines; %s", flag, address, remedy)
	}
	return resolved, nil
}

// Listen listens on a flag's address.
func (p Policy) Listen(flag, address string) (*Mux, error) {
	resolved, err := p.Resolve(flag, address)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, ListenError(flag, err)
	}
	return newMux(listener), nil
}

// ListenError explains a failure to bind. A port in use may come free, so that
// is no fault of the flags, and a supervisor may try again.
func ListenError(flag string, err error) error {
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s: %w; stop what uses that port, or choose another", flag, err)
	}
	return usage.Errorf("%s: %w; give an address of this machine", flag, err)
}

// CheckPeer refuses a flag's address that Dial never could take. A name passes,
// since it may not resolve until its owner has started.
func (p Policy) CheckPeer(flag, address string) error {
	host, err := split(flag, address)
	if ip, notLiteral := netip.ParseAddr(host); notLiteral == nil {
		return p.checkRemote(ip)
	}
	return err
}

func (p Policy) checkRemote(ip netip.Addr) error {
	if !p.allows(ip) && !ip.IsUnspecified() { // which, when dialled, is this machine
		return usage.Errorf("%s is not a loopback address; %s", ip, remedy)
	}
	return nil
}

// Dial opens a TCP connection, looking the name up afresh. It sends nothing to
// an address that the policy forbids, and returns a usage error.
func (p Policy) Dial(ctx context.Context, address string) (net.Conn, error) {
	dialer := net.Dialer{Control: func(_, resolved string, _ syscall.RawConn) error {
		if to, err := netip.ParseAddrPort(resolved); err == nil {
			return p.checkRemote(to.Addr())
		}
		return nil // a port alone, which is on this machine
	}}
	return dialer.DialContext(ctx, "tcp", address)
}
