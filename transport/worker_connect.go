package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// run connects to one master after another, until the job ends or none answers in time.
func (w *Worker) run(ctx context.Context) error {
	w.lastContact = time.Now()
	nextLog := w.lastContact.Add(firstWaitLog)
	for delay := minRetryDelay; ; delay = min(2*delay, maxRetryDelay) {
		conn, cause := w.dial(ctx)
		if cause == nil {
			before := w.lastContact
			cause = w.serve(ctx, conn)
			if final, err := isFinal(cause); final {
				return err
			}
			if w.lastContact != before && ctx.Err() == nil {
				w.config.Log.Warn("lost the master; waiting for it to return", "reason", cause)
				w.lastContact = time.Now()
				nextLog = time.Now().Add(waitLogInterval)
				delay = minRetryDelay
			}
		}
		limit := w.config.MasterTimeout
		if w.shardErr != nil {
			limit = min(cmp.Or(limit, shardErrorTimeout), shardErrorTimeout)
		}
		switch {
		case ctx.Err() != nil, errors.Is(cause, usage.Err):
			return cause
		case limit > 0 && time.Since(w.lastContact) >= limit:
			return fmt.Errorf("gave up after %v without a master (%w); start the master, check the address, or raise WorkerConfig.MasterTimeout", limit, cause)
		case time.Now().After(nextLog):
			w.config.Log.Info("waiting for the master", "reason", cause)
			nextLog = time.Now().Add(waitLogInterval)
		}
		select {
		case <-time.After(delay/2 + rand.N(delay/2)): // the jitter keeps workers from reconnecting all at once
		case w.shardErr = <-w.executor.failed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// isFinal reports whether the cause of a stream's end also ends the worker, and with what error.
func isFinal(cause error) (final bool, err error) {
	end, ok := errors.AsType[*stream.End](cause)
	if !ok {
		return errors.Is(cause, stream.ErrProtocol), cause
	}
	reason := output.Printable(end.Reason)
	switch end.Code {
	case stream.Unavailable:
		return false, cause
	case stream.Finished:
		return true, nil
	case stream.Limit:
		return true, fmt.Errorf("%w: %s", ErrLimit, reason)
	case stream.BadInput:
		return true, usage.Errorf("the master says: %s", reason)
	}
	return true, fmt.Errorf("the master says: %s", reason)
}

// dial tries each address at which a master may be.
func (w *Worker) dial(ctx context.Context) (*stream.Conn, error) {
	var tried []string
	var cause error
	for _, address := range slices.Concat([]string{w.config.Master}, w.member.Masters(), []string{w.masterAddress}) {
		if address == "" || slices.Contains(tried, address) {
			continue
		}
		conn, err := stream.Dial(ctx, w.policy, address, w.config.PeerTimeout)
		if err == nil || errors.Is(err, usage.Err) {
			return conn, err
		}
		tried = append(tried, address)
		cause = cmp.Or(cause, err)
	}
	if cause == nil {
		cause = w.member.WhyNoMaster()
	}
	return nil, cause
}
