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
	// chunkBytes is far below gRPC's limit of 4 MiB. Each chunk resets the peer's silence
	// timer, so a large frame on a slow link does not look like a dead peer.
	chunkBytes = 32 << 10
	// maxControlBytes bounds the JSON that a peer can make this side parse. It leaves
	// room for a long list of standby shards or of CSV columns.
	maxControlBytes = 1 << 20
	// maxReasonLength keeps a peer from filling the log.
	maxReasonLength = 2000

	// tickInterval is how often a side checks its stream. It sends a heartbeat if it
	// has sent nothing since the last tick, so it is never silent for more than two ticks.
	tickInterval = 500 * time.Millisecond
	// MinTimeout is twice the longest silence of a healthy peer, which allows for delays.
	MinTimeout = 4 * tickInterval
	// The timeout is divided by suspectedDivisor while gossip reports the peer dead:
	// two independent signs of failure justify a shorter wait than one.
	suspectedDivisor = 3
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
	// ErrProtocol is matched by the errors for messages that a correct peer never sends.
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

// Conn is one end of a stream. Sending never blocks. Only one goroutine may call
// Receive; the other methods are safe for concurrent use.
type Conn struct {
	// Peer is the other end's address.
	Peer string

	pipe    pipe
	timeout time.Duration
	ctx     context.Context
	abort   context.CancelCauseFunc

	mu        sync.Mutex
	queue     []queued // the job leaves only a few messages unanswered, which bounds it
	ending    bool     // End is queued, and nothing may follow it
	suspected func() bool
	wake      chan struct{}

	sent      atomic.Bool  // something was sent since the last tick
	receiving atomic.Bool  // Receive is waiting on the peer
	silence   atomic.Int64 // tickInterval times the ticks for which Receive has waited
}

// newConn starts a stream that ends with ctx, which abort cancels.
func newConn(ctx context.Context, abort context.CancelCauseFunc, p pipe, peer string, timeout time.Duration) *Conn {
	c := &Conn{Peer: peer, pipe: p, timeout: timeout, ctx: ctx, abort: abort, wake: make(chan struct{}, 1)}
	go c.write()
	go c.monitorLiveness()
	return c
}

// Send queues a frame, which must not change afterwards.
func (c *Conn) Send(frame []byte) { c.enqueue(queued{tagFrame, frame}, false) }

// SendControl queues a control message and returns its size.
func (c *Conn) SendControl(control Control) int {
	text, _ := json.Marshal(control) // strings and integers cannot fail
	c.enqueue(queued{tagControl, text}, control.End != nil)
	return len(text)
}

// End sends a last message. The stream ends when the peer acknowledges it, or
// after the timeout.
func (c *Conn) End(end End) {
	end.Reason = Truncate(end.Reason, maxReasonLength)
	c.SendControl(Control{End: &end})
	timer := time.AfterFunc(c.timeout, func() { c.abort(fmt.Errorf("%w after the last message", ErrSilent)) })
	context.AfterFunc(c.ctx, func() { timer.Stop() })
}

// Close ends the stream at once.
func (c *Conn) Close() { c.abort(errClosed) }

// Done is closed once the stream has ended.
func (c *Conn) Done() <-chan struct{} { return c.ctx.Done() }

// SetFailureDetector adds a second source of evidence about the peer. While suspected
// returns true, the stream times out sooner. It never ends a stream whose peer is sending.
func (c *Conn) SetFailureDetector(suspected func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.suspected = suspected
}

func (c *Conn) enqueue(q queued, last bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ending {
		return
	}
	c.queue = append(c.queue, q)
	c.ending = last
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

// monitorLiveness sends heartbeats and times the peer's silence. It counts ticks rather than
// elapsed time, and only while Receive waits. So a side that is itself frozen,
// starved or busy does not blame its peer.
func (c *Conn) monitorLiveness() {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-c.ctx.Done():
			return
		}
		c.mu.Lock()
		idle, suspected := len(c.queue) == 0, c.suspected
		c.mu.Unlock()
		if !c.sent.Swap(false) && idle {
			c.enqueue(queued{tag: tagHeartbeat}, false)
		}
		if !c.receiving.Load() {
			continue
		}
		// The first tick may come just after the last chunk, so it does not count.
		silence := time.Duration(c.silence.Add(int64(tickInterval))) - tickInterval
		switch {
		case silence >= c.timeout:
			c.abort(fmt.Errorf("%w for %v", ErrSilent, silence))
		case silence >= max(c.timeout/suspectedDivisor, MinTimeout) && suspected != nil && suspected():
			c.abort(fmt.Errorf("%w for %v, and gossip reports it dead", ErrSilent, silence))
		}
	}
}

// Receive returns the next message. After ErrProtocol the stream is still open,
// so that End can give the reason; after any other error, an *End among them, it has ended.
func (c *Conn) Receive() (Message, error) {
	m, err := c.assemble()
	if err == nil && m.End != nil {
		m.End.Reason = Truncate(m.End.Reason, maxReasonLength)
		err = m.End
	}
	if err != nil && !errors.Is(err, ErrProtocol) {
		c.abort(err)
	}
	return m, err
}

// assemble reads chunks until it has a whole message.
func (c *Conn) assemble() (m Message, err error) {
	var whole []byte
	for {
		var chunk []byte
		c.receiving.Store(true)
		err := c.pipe.RecvMsg(&chunk)
		c.receiving.Store(false)
		c.silence.Store(0)
		switch {
		case err != nil:
			return m, c.plainError(err)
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
			if len(whole) > maxControlBytes || json.Unmarshal(whole, &m.Control) != nil || m.Control == (Control{}) {
				return m, fmt.Errorf("%w: a malformed control message", ErrProtocol)
			}
			return m, nil
		}
	}
}

// plainError turns the error with which gRPC ended the stream into one that a user can read.
func (c *Conn) plainError(err error) error {
	if cause := context.Cause(c.ctx); cause != nil && !errors.Is(cause, context.Canceled) {
		return cause
	}
	if code := status.Code(err); errors.Is(err, io.EOF) || code == codes.Canceled || code == codes.Unavailable {
		return errClosed
	}
	return errors.New(Truncate(status.Convert(err).Message(), maxReasonLength))
}

// Truncate shortens a text from a peer to at most n characters.
func Truncate(text string, n int) string {
	for at := range text {
		n--
		if n < 0 {
			return text[:at] + "..."
		}
	}
	return text
}
