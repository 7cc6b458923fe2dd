package transport_test

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

func TestAWorkerThatComesAfterTheEndChecksItsRows(t *testing.T) {
	for name, changed := range map[string]bool{"the same rows": false, "other rows": true} {
		t.Run(name, func(t *testing.T) {
			tc := newTestCluster(t)
			tc.config.TakeoverDelay = time.Hour
			m := tc.startMaster()
			// The master stays for as long as this standby does not take its last message.
			conn, err := stream.Dial(t.Context(), network.Policy{}, m.address, testTimeout)
			check(t, err)
			defer conn.Close()
			conn.SendControl(stream.Control{Hello: &stream.Hello{Version: wire.Version, Job: tc.config.Job, Name: "standby", Standby: []int{0}}})
			m.waitForLog("a standby joined")
			for _, w := range []*process{tc.startWorker(m, 0), tc.startWorker(m, 1)} {
				check(t, w.wait())
			}
			if changed {
				check(t, os.WriteFile(tc.files[1], []byte("1 1:1\n"), 0o666))
			}
			err = tc.startWorker(m, 1).wait()
			if changed && !(errors.Is(err, usage.Err) && strings.Contains(err.Error(), "finished on other data for shard 1")) || !changed && err != nil {
				t.Errorf("the late worker ended with %v", err)
			}
		})
	}
}
