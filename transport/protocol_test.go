package transport_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

const unprintableName = "<script>\x1b[2J\nforged"

// runFaultyWorker acts as a correct worker for shard 1 until its first scan, to which it
// gives the frame that corrupt makes. It returns the reason that the master gives for ending the stream.
func runFaultyWorker(tc *testCluster, address string, version int, corrupt func(wire.Envelope, *wire.Evaluated) []byte) string {
	table, err := read.Files(tc.files[1:], data.Options{})
	if err != nil {
		tc.t.Fatal(err)
	}
	conn, err := stream.Dial(tc.t.Context(), network.Policy{}, address, testTimeout)
	if err != nil {
		tc.t.Fatal(err)
	}
	defer conn.Close()
	conn.SendControl(stream.Control{Hello: &stream.Hello{Version: version, Job: tc.config.Job, Name: unprintableName, Shard: new(1)}})
	for worker := job.NewWorker(table, 1); ; {
		m, err := conn.Receive()
		if end, ok := errors.AsType[*stream.End](err); ok {
			return end.Reason
		} else if err != nil {
			tc.t.Fatalf("the stream ended without a reason: %v", err)
		}
		if m.Assign != nil {
			conn.SendControl(stream.Control{Loaded: new(shards.TakeInventory(table, worker.Fingerprint()))})
		}
		if m.Frame == nil {
			continue
		}
		request, err := wire.Decode(m.Frame)
		if err != nil {
			tc.t.Fatal(err)
		}
		reply := worker.Handle(request)
		if report, ok := reply.Body.(*wire.Evaluated); ok && report.Scanned != nil {
			conn.Send(corrupt(reply, report))
		} else if reply.Body != nil {
			conn.Send(wire.Encode(reply))
		}
	}
}

func TestAWorkerThatBreaksTheProtocolIsDroppedAndTheJobGoesOn(t *testing.T) {
	tc := newTestCluster(t)
	master := tc.startMaster()
	healthy := tc.startWorker(master, 0)
	master.waitForLog("a worker joined")
	if reason := runFaultyWorker(tc, master.address, wire.Version+1, nil); !strings.Contains(reason, "protocol version") {
		t.Errorf("a wrong version gets %q", reason)
	}
	for want, corrupt := range map[string]func(wire.Envelope, *wire.Evaluated) []byte{
		"NaN": func(e wire.Envelope, report *wire.Evaluated) []byte {
			report.Loss = math.NaN()
			return wire.Encode(e)
		},
		"does not fit": func(e wire.Envelope, report *wire.Evaluated) []byte {
			report.Scanned.Index, report.Scanned.Change = []space.Coordinate{1 << 40}, []int64{1}
			return wire.Encode(e)
		},
		"would expand": func(e wire.Envelope, _ *wire.Evaluated) []byte {
			compressor, _ := zstd.NewWriter(nil, zstd.WithSingleSegment(true))
			return compressor.EncodeAll(make([]byte, 1<<20), []byte{wire.Encode(e)[0] | 0x80})
		},
		"empty": func(wire.Envelope, *wire.Evaluated) []byte { return nil },
	} {
		if reason := runFaultyWorker(tc, master.address, wire.Version, corrupt); !strings.Contains(reason, want) {
			t.Errorf("got the reason %q, want %q", reason, want)
		}
	}
	tc.expectOptimum(master, healthy, tc.startWorker(master, 1))
	if log := master.log.String(); !strings.Contains(log, "forged") || strings.Contains(log, "\nforged") || strings.Contains(log, "\x1b") {
		t.Error("a worker's name is not quoted in the log")
	}
}
