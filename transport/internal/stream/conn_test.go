package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/network"
)

func TestLargeFramesQueueWithoutBlockingAndArriveWhole(t *testing.T) {
	mux, err := network.Policy{}.Listen("Node.Listen", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer mux.Close()
	accepted := make(chan *Conn, 1)
	defer Serve(mux, nil, time.Minute, slog.New(slog.DiscardHandler), func(c *Conn) { accepted <- c }).Close()
	go mux.Serve()
	worker, err := Dial(t.Context(), network.Policy{}, mux.Addr().String(), time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	defer worker.Close()
	master := <-accepted

	// The whole is more than the window, and nobody reads until all is sent.
	noise := make([]byte, windowBytes+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	sizes := []int{1, chunkBytes, chunkBytes + 1, len(noise), 2 * chunkBytes}
	for _, pair := range [][2]*Conn{{master, worker}, {worker, master}} {
		for _, n := range sizes {
			pair[0].Send(noise[:n])
		}
		for _, n := range sizes {
			if m, err := pair[1].Receive(); err != nil || !bytes.Equal(m.Frame, noise[:n]) {
				t.Fatalf("a frame of %d bytes came as %d: %v", n, len(m.Frame), err)
			}
		}
	}
	master.End(End{Code: Limit, Reason: "why"})
	_, err = worker.Receive()
	if end, ok := errors.AsType[*End](err); !ok || *end != (End{Code: Limit, Reason: "why"}) {
		t.Errorf("the last message came as %v", err)
	}
	<-master.Done()
}

// fakePipe is a pipe whose peer sends what the test says.
type fakePipe struct {
	ctx    context.Context
	chunks chan []byte
}

func (s fakePipe) SendMsg(any) error { return nil }

func (s fakePipe) RecvMsg(m any) error {
	select {
	case chunk, open := <-s.chunks:
		*m.(*[]byte) = chunk
		if open {
			return nil
		}
	case <-s.ctx.Done():
	}
	return io.EOF
}

func newFakeConn(chunks chan []byte) *Conn {
	ctx, abort := context.WithCancelCause(context.Background())
	return newConn(ctx, abort, fakePipe{ctx, chunks}, "peer", 9*time.Second)
}

func TestSilence(t *testing.T) {
	for name, c := range map[string]struct {
		suspected  bool
		heartbeats int
		busy, want time.Duration
	}{
		"ends a stream after the timeout":   {want: 9 * time.Second},
		"ends it sooner if gossip agrees":   {suspected: true, want: 3 * time.Second},
		"is needed, whatever gossip says":   {suspected: true, heartbeats: 60, want: 63 * time.Second},
		"does not count while nobody reads": {busy: time.Minute, want: 69 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			chunks, started := make(chan []byte), time.Now()
			conn := newFakeConn(chunks)
			conn.SetFailureDetector(func() bool { return c.suspected })
			go func() {
				for range c.heartbeats {
					time.Sleep(time.Second)
					chunks <- []byte{tagHeartbeat}
				}
			}()
			time.Sleep(c.busy)
			if _, err := conn.Receive(); !errors.Is(err, ErrSilent) || time.Since(started) < c.want || time.Since(started) > c.want+tickInterval {
				t.Errorf("silence %s: got %v after %v of virtual time, want %v", name, err, time.Since(started), c.want)
			}
		})
	}
}

func FuzzReceive(f *testing.F) {
	for _, seed := range []string{"\x00frame", "\x02pa|\x03|\x00rt", "\x01{}", "\x09", "", "\x01{\"hello\":{\"version\":1}}", "\x01{\"end\":{\"verdict\":\"away\"}}"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		parts := bytes.Split(input, []byte("|"))
		chunks := make(chan []byte, len(parts))
		for _, part := range parts {
			chunks <- bytes.Clone(part)
		}
		close(chunks)
		conn := newFakeConn(chunks)
		defer conn.Close()
		for m, err := conn.Receive(); err == nil; m, err = conn.Receive() {
			if (m.Frame == nil) == (m.Control == Control{}) || m.Size > len(input) {
				t.Fatalf("%+v is not one frame or control message", m)
			}
		}
	})
}
