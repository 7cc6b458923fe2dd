package transport

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// Close tells the workers how the job ended, and frees everything. err is the error
// from training, or else any from saving the model. Workers take the job for done
// only if it converged and err is nil.
//
// A worker that misses the message would wait for a master that will not return.
// So Close stays for up to Linger while any worker is known to be missing, unless
// ctx is cancelled or the workers are to wait for another master.
func (m *Master) Close(ctx context.Context, err error) {
	if m.released() {
		return
	}
	defer m.release()
	if m.server == nil {
		return // no worker was admitted
	}
	m.ending = m.endingFor(cmp.Or(err, m.err))
	verdict := m.ending.Verdict
	for _, p := range m.named {
		m.dismiss(p)
	}
	m.publish()
	if verdict == stream.Away {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), lastMessageWait)
		defer cancel()
	}
	ended, announced := m.now(), false
	chores := time.NewTicker(choreEvery / 4)
	defer chores.Stop()
	for {
		lingering := verdict != stream.Away && m.now()-ended < m.config.Linger
		absent := len(m.unheard) > 0 || slices.ContainsFunc(m.seats, func(s seat) bool { return !s.told })
		// Spares that started before this master may not have called it yet.
		early := m.now() < lastRetry+choreEvery
		if len(m.named) == 0 && !(lingering && (absent || early)) {
			return
		}
		if lingering && absent && !announced {
			m.config.Log.Info("staying to tell absent workers that the job has ended", "for", m.config.Linger)
			announced = true
		}
		select {
		case e := <-m.events:
			if e.err != nil || e.Hello != nil {
				m.handle(e)
			}
		case <-chores.C:
		case <-ctx.Done():
			return
		}
	}
}

// endingFor returns what to tell the workers, given the error that the master ends with.
func (m *Master) endingFor(err error) *stream.End {
	var r job.Result
	if m.result != nil {
		r = *m.result
	}
	_, missing := errors.AsType[*missingError](err)
	end := &stream.End{Verdict: stream.Failed, Reason: string(r.Status)}
	if err != nil {
		end.Reason = err.Error()
	}
	switch {
	case r.Status == engine.Converged && err == nil:
		end.Verdict = stream.Finished
	case r.Status == engine.Interrupted:
		end.Verdict = stream.Away
	case r.Status == engine.Converged && m.config.Checkpoint != "":
		end.Verdict = stream.Away // the model could not be written, and the next master can mend that
	case r.Status == engine.Limit && (err == nil || errors.Is(err, job.ErrLimit) || missing && r.Model != nil):
		end.Verdict = stream.Limit
	case errors.Is(err, usage.Err):
		end.Verdict = stream.BadInput
	}
	return end
}

// dismiss sends a worker the last message. It leaves the roster when its stream ends.
func (m *Master) dismiss(p *peer) {
	p.conn.End(m.ending.Verdict, m.ending.Reason)
	if p.shard != noShard {
		m.seats[p.shard].told = true
	} else if p.Shard != nil {
		m.seats[*p.Shard].told = true
	}
}
