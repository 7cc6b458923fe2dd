package network

import (
	"errors"
	"testing"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/credentials"
)

// Neither check opens a socket.
func TestOnlyLoopbackIsAllowedByDefault(t *testing.T) {
	for address, loopback := range map[string]bool{
		"127.0.0.1:1": true, "127.9.9.9:1": true, "[::1]:1": true, "[::ffff:127.0.0.1]:1": true,
		"192.0.2.1:1": false, "[2001:db8::1]:1": false,
	} {
		for _, p := range []Policy{{}, {Insecure: true}, {Credentials: new(credentials.Set)}} {
			_, listening := p.Resolve("Node.Listen", address)
			for _, err := range []error{listening, p.CheckPeer("WorkerConfig.Master", address)} {
				if refuse := !loopback && p == (Policy{}); (err != nil) != refuse || refuse && !errors.Is(err, usage.Err) {
					t.Errorf("%s under %+v: %v", address, p, err)
				}
			}
		}
	}
}
