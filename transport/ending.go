package transport

import (
	"context"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/stream"
)

// Close tells the workers how the job ended, and frees everything. It should
// come after the model is saved, since a worker that hears Finished exits 0.
//
// A worker that misses the word waits for a master that will not return. So,
// unless the verdict is Away or ctx is cancelled, Close stays for up to Linger
// while any worker is known to be missing.
func (m *Master) Close(ctx context.Context, verdict stream.Verdict, reason string) {
	defer m.release()
	m.ending = &stream.End{Verdict: verdict, Reason: reason}
	for _, p := range m.named {
		m.dismiss(p)
	}
	m.publish()
	if verdict == stream.Away {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), farewell)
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

// dismiss gives a worker the last word. It leaves the roster when its stream ends.
func (m *Master) dismiss(p *peer) {
	p.conn.End(m.ending.Verdict, m.ending.Reason)
	if p.shard != noShard {
		m.seats[p.shard].told = true
	} else if p.Shard != nil {
		m.seats[*p.Shard].told = true
	}
}
