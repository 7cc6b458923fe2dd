package transport_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

const oddName = "<script>\x1b[2J\nforged"

// misbehave is a sound worker for shard 1 until its first scan, to which it
// gives the frame that spoil makes. It returns the reason that the master gives for ending the stream.
func misbehave(r *trial, address string, version int, spoil func(wire.Envelope, *wire.Evaluated) []byte) string {
	table, err := read.Files(r.files[1:], data.Options{})
	if err != nil {
		r.t.Fatal(err)
	}
	conn, err := stream.Dial(r.t.Context(), network.Policy{}, address, hang)
	if err != nil {
		r.t.Fatal(err)
	}
	defer conn.Close()
	conn.Tell(stream.Control{Hello: &stream.Hello{Version: version, Job: r.config.Job, Name: oddName, Shard: new(1)}})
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

func TestAWorkerThatBreaksTheProtocolIsDroppedAndTheJobGoesOn(t *testing.T) {
	r := newTrial(t)
	master := r.master()
	sound := r.worker(master, 0)
	master.says("a worker joined")
	if reason := misbehave(r, master.address, wire.Version+1, nil); !strings.Contains(reason, "protocol version") {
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
		if reason := misbehave(r, master.address, wire.Version, spoil); !strings.Contains(reason, want) {
			t.Errorf("got the reason %q, want %q", reason, want)
		}
	}
	r.finishes(master, sound, r.worker(master, 1))
	if log := master.log.String(); !strings.Contains(log, "forged") || strings.Contains(log, "\nforged") || strings.Contains(log, "\x1b") {
		t.Error("a worker's name is not quoted in the log")
	}
}
