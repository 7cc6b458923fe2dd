package node

import (
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/cluster/stream"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/job"
)

const oddName = "<script>\x1b[2J\nforged"

// misbehave is a sound worker for shard 1 until its first scan, to which it
// gives the frame that spoil makes. It returns the reason that the master gives for ending the stream.
func misbehave(r *trial, version int, spoil func(wire.Envelope, *wire.Evaluated) []byte) string {
	table, err := read.Files([]string{filepath.Join(r.data, "shard-1.svm")}, data.Options{})
	if err != nil {
		r.t.Fatal(err)
	}
	conn, err := stream.Dial(r.t.Context(), network.Policy{}, r.listen, patience)
	if err != nil {
		r.t.Fatal(err)
	}
	defer conn.Close()
	conn.Tell(stream.Control{Hello: &stream.Hello{Version: version, Job: "spyglass", Name: oddName, Shard: new(1)}})
	for worker := job.NewWorker(table, 1); ; {
		m, err := conn.Receive()
		if end, ok := errors.AsType[*stream.End](err); ok {
			return end.Reason
		} else if err != nil {
			r.t.Fatalf("the stream ended without a reason: %v", err)
		}
		if m.Frame == nil {
			continue
		}
		question, err := wire.Decode(m.Frame)
		if err != nil {
			r.t.Fatal(err)
		}
		reply := worker.Handle(question)
		if report, ok := reply.Body.(*wire.Evaluated); ok && report.Scanned != nil {
			conn.Send(spoil(reply, report))
		} else if reply.Body != nil {
			conn.Send(wire.Encode(reply))
		}
	}
}

func testBadMessages(t *testing.T) {
	r := smallTrial(t)
	master, sound := r.master(), r.worker(0)
	master.says("a worker joined")
	if reason := misbehave(r, wire.Version+1, nil); !strings.Contains(reason, "protocol version") {
		t.Errorf("a wrong version gets %q", reason)
	}
	for want, spoil := range map[string]func(wire.Envelope, *wire.Evaluated) []byte{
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
		if reason := misbehave(r, wire.Version, spoil); !strings.Contains(reason, want) {
			t.Errorf("got the reason %q, want %q", reason, want)
		}
	}
	r.finishes(master, sound, r.worker(1))
	if log := master.log.String(); !strings.Contains(log, "forged") || strings.Contains(log, "\nforged") || strings.Contains(log, "\x1b") {
		t.Error("a worker's name is not quoted in the log")
	}
}
