package transport_test

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/transport"
)

func TestAWorkerThatComesAfterTheEndChecksItsRows(t *testing.T) {
	for name, changed := range map[string]bool{"the same rows": false, "other rows": true} {
		t.Run(name, func(t *testing.T) {
			tc := newTestCluster(t)
			tc.config.Linger = time.Hour
			running, err := transport.StartMaster(tc.config)
			check(t, err)
			m := &master{address: running.Address()}
			// The first worker of shard 1 leaves before Close, which therefore waits for another.
			tc.startWorker(m, 0)
			leaver := tc.startWorker(m, 1)
			_, err = running.Drive(t.Context(), tc.train, data.Options{})
			check(t, err)
			leaver.stop()
			<-leaver.done
			if changed {
				check(t, os.WriteFile(tc.files[1], []byte("1 1:1\n"), 0o666))
			}
			late := tc.startWorker(m, 1)
			running.Close(t.Context(), nil)
			err = late.wait()
			if changed && !(errors.Is(err, usage.Err) && strings.Contains(err.Error(), "finished on other data for shard 1")) || !changed && err != nil {
				t.Errorf("the late worker ended with %v", err)
			}
		})
	}
}
