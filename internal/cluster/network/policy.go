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
	"strings"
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

// splitHost refuses an address unless it is HOST:PORT, and returns the host. Here and
// below, option names the field that gave the address, such as Node.Listen, for error messages.
func splitHost(option, address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", usage.Errorf("%s %q is not an address; give HOST:PORT, such as 127.0.0.1:7070", option, address)
	}
	return host, nil
}

// Resolve returns where an option's address says to listen, if the policy allows it.
func (p Policy) Resolve(option, address string) (*net.TCPAddr, error) {
	if _, err := splitHost(option, address); err != nil {
		return nil, err
	}
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, usage.Errorf("%s: %w; give an address of this machine", option, err)
	}
	if !p.allows(resolved.AddrPort().Addr()) {
		return nil, usage.Errorf("%s %s is open to other machines; %s", option, address, remedy)
	}
	return resolved, nil
}

// Listen listens on an option's address.
func (p Policy) Listen(option, address string) (*Mux, error) {
	resolved, err := p.Resolve(option, address)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, ListenError(option, err)
	}
	return newMux(listener), nil
}

// ListenError explains a failure to bind. A port in use may come free, so that
// is not a usage error, and a supervisor may try again.
func ListenError(option string, err error) error {
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s: %w; stop what uses that port, or choose another", option, err)
	}
	return usage.Errorf("%s: %w; give an address of this machine", option, err)
}

// CheckPeer refuses an address that Dial could never accept. A host name passes,
// since it may not resolve until that host has started.
func (p Policy) CheckPeer(option, address string) error {
	host, err := splitHost(option, address)
	if err != nil {
		return err
	}
	if _, port, _ := net.SplitHostPort(address); strings.Trim(port, "0") == "" {
		return usage.Errorf("%s %q has port 0, on which nothing listens; give the port that the other member logs", option, address)
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		return p.checkRemote(ip)
	}
	return nil
}

func (p Policy) checkRemote(ip netip.Addr) error {
	if !p.allows(ip) && !ip.IsUnspecified() { // dialling 0.0.0.0 or :: reaches this machine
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
