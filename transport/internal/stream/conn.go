// Package stream carries frames of any size between master and worker, over one
// bidirectional gRPC stream for each worker, and notices a peer that falls silent.
// docs/cluster.md describes what it puts on the wire.
package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/spyglass/spyglass/internal/core/wire"
)

const (
	// chunkBytes is far below gRPC's limit of 4 MiB, so that on a slow link a
	// large frame still gives signs of life.
	chunkBytes = 32 << 10
	maxControl = 1 << 20
	// maxReason keeps a peer from filling the log.
	maxReason = 2000

	// beat is how often a side looks at the clock. It sends a heartbeat if it
	// has sent nothing since the last look, so it is never quiet for two.
	beat = 500 * time.Millisecond
	// MinTimeout is the shortest silence that says anything about a peer.
	MinTimeout = 4 * beat
)

// A chunk's first byte.
const (
	tagFrame     = 0 // a frame, or its last part
	tagControl   = 1 // the JSON of a Control, or its last part
	tagPart      = 2 // an earlier part of either
	tagHeartbeat = 3
)

var (
	// ErrSilent is why a stream ends when its peer is frozen or cut off.
	ErrSilent = errors.New("silent")
	// ErrProtocol is matched by the errors for what no sound peer sends.
	ErrProtocol = errors.New("protocol broken")

	errClosed = errors.New("the connection closed")
)

// Message is a frame, or else a Control other than End.
type Message struct {
	Frame []byte
	Control
	// Size is the number of bytes, without framing.
	Size int
}

// pipe is what the two ends of a gRPC stream have in common.
type pipe interface {
	SendMsg(m any) error
	RecvMsg(m any) error
}

type queued struct {
	tag   byte
	bytes []byte
}

// Conn is one end of a stream. Sending never blocks. One goroutine calls
// Receive; the other methods are for any.
type Conn struct {
	// Peer is the other end's address.
	Peer string

	pipe    pipe
	timeout time.Duration
	ctx     context.Context
	abort   context.CancelCauseFunc

	mu      sync.Mutex
	queue   []queued // the job leaves only a few messages unanswered, which bounds it
	ending  bool
	suspect func() bool
	wake    chan struct{}

	sent      atomic.Bool // since the last beat
	listening atomic.Bool // Receive is waiting on the peer
	silence   atomic.Int64
}

// newConn starts a stream that ends with ctx, which abort cancels.
func newConn(ctx context.Context, abort context.CancelCauseFunc, p pipe, peer string, timeout time.Duration) *Conn {
	c := &Conn{Peer: peer, pipe: p, timeout: timeout, ctx: ctx, abort: abort, wake: make(chan struct{}, 1)}
	go c.write()
	go c.watch()
	return c
}

// Send queues a frame, which must not change afterwards.
func (c *Conn) Send(frame []byte) { c.enqueue(queued{tagFrame, frame}, false) }

// Tell queues a control message and returns its size.
func (c *Conn) Tell(control Control) int {
	text, _ := json.Marshal(control) // of strings and integers
	c.enqueue(queued{tagControl, text}, control.End != nil)
	return len(text)
}

// End sends a last message. The stream ends when the peer acknowledges it, or
// after the timeout.
func (c *Conn) End(verdict Verdict, reason string) {
	end := &End{verdict, Clip(reason, maxReason)}
	c.Tell(Control{End: end})
	timer := time.AfterFunc(c.timeout, func() { c.abort(fmt.Errorf("%w after the last message", ErrSilent)) })
	context.AfterFunc(c.ctx, func() { timer.Stop() })
}

// Close ends the stream at once.
func (c *Conn) Close() { c.abort(errClosed) }

// Done is closed once the stream has ended.
func (c *Conn) Done() <-chan struct{} { return c.ctx.Done() }

// Consult gives a second opinion on the peer. While suspect is true a third of
// the timeout is silence enough; it never ends a stream that is heard from.
func (c *Conn) Consult(suspect func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.suspect = suspect
}

func (c *Conn) enqueue(q queued, last bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ending {
		return
	}
	c.queue, c.ending = append(c.queue, q), last
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// write is the only sender on the gRPC stream, where a send can block.
func (c *Conn) write() {
	for {
		select {
		case <-c.wake:
		case <-c.ctx.Done():
			return
		}
		c.mu.Lock()
		queue := c.queue
		c.queue = nil
		c.mu.Unlock()
		for _, q := range queue {
			for tag := byte(tagPart); tag == tagPart; {
				n := min(len(q.bytes), chunkBytes)
				if n == len(q.bytes) {
					tag = q.tag
				}
				chunk := append(append(make([]byte, 0, 1+n), tag), q.bytes[:n]...)
				if c.pipe.SendMsg(&chunk) != nil {
					return // Receive learns the cause
				}
				q.bytes = q.bytes[n:]
			}
			c.sent.Store(q.tag != tagHeartbeat)
		}
	}
}

// watch sends heartbeats and times the peer's silence. It counts beats and not
// the clock, and only while Receive waits, so a side that is itself frozen,
// starved or busy does not blame its peer.
func (c *Conn) watch() {
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-c.ctx.Done():
			return
		}
		c.mu.Lock()
		idle, suspect := len(c.queue) == 0, c.suspect
		c.mu.Unlock()
		if !c.sent.Swap(false) && idle {
			c.enqueue(queued{tag: tagHeartbeat}, false)
		}
		if !c.listening.Load() {
			continue
		}
		switch silence := time.Duration(c.silence.Add(int64(beat))) - beat; {
		case silence >= c.timeout:
			c.abort(fmt.Errorf("%w for %v", ErrSilent, silence))
		case silence >= max(c.timeout/3, MinTimeout) && suspect != nil && suspect():
			c.abort(fmt.Errorf("%w for %v, and gossip reports it dead", ErrSilent, silence))
		}
	}
}

// Receive returns the next message. After ErrProtocol the stream is still open,
// so that End can give the reason; after any other error, an *End among them, it has ended.
func (c *Conn) Receive() (Message, error) {
	m, err := c.assemble()
	if err == nil && m.End != nil {
		m.End.Reason = Clip(m.End.Reason, maxReason)
		err = m.End
	}
	if err != nil && !errors.Is(err, ErrProtocol) {
		c.abort(err)
	}
	return m, err
}

func (c *Conn) assemble() (m Message, err error) {
	var whole []byte
	for {
		var chunk []byte
		c.listening.Store(true)
		err := c.pipe.RecvMsg(&chunk)
		c.listening.Store(false)
		c.silence.Store(0)
		switch {
		case err != nil:
			return m, c.explain(err)
		case len(chunk) == 0 || chunk[0] > tagHeartbeat:
			return m, fmt.Errorf("%w: a chunk of unknown kind", ErrProtocol)
		case len(whole)+len(chunk)-1 > wire.MaxFrame:
			return m, fmt.Errorf("%w: a frame of over %d bytes", ErrProtocol, wire.MaxFrame)
		case chunk[0] == tagHeartbeat:
			continue
		case whole == nil:
			whole = chunk[1:]
		default:
			whole = append(whole, chunk[1:]...)
		}
		m.Size = len(whole)
		switch chunk[0] {
		case tagFrame:
			m.Frame = whole
			return m, nil
		case tagControl:
			if len(whole) > maxControl || json.Unmarshal(whole, &m.Control) != nil || m.Control == (Control{}) {
				return m, fmt.Errorf("%w: a malformed control message", ErrProtocol)
			}
			return m, nil
		}
	}
}

// explain turns gRPC's account of a stream's end into a plain one.
func (c *Conn) explain(err error) error {
	if cause := context.Cause(c.ctx); cause != nil && !errors.Is(cause, context.Canceled) {
		return cause
	}
	if code := status.Code(err); errors.Is(err, io.EOF) || code == codes.Canceled || code == codes.Unavailable {
		return errClosed
	}
	return errors.New(Clip(status.Convert(err).Message(), maxReason))
}

// Clip shortens a text from a peer to at most n characters.
func Clip(text string, n int) string {
	for at := range text {
		n--
		if n < 0 {
			return text[:at] + "..."
		}
	}
	return text
}
