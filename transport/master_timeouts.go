package transport

import (
	"fmt"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data/diag"
)

// joinTimeoutError says that shards were without a worker, or without their rows, for too long.
type joinTimeoutError struct {
	waited time.Duration
	shards []int
	total  int
	// reading says that the shards have workers, which have not finished reading them.
	reading bool
}

// Error implements error.
func (e *joinTimeoutError) Error() string {
	if e.reading {
		return fmt.Sprintf("waited %v for %s of %d to be read; check that the data is not a pipe that never ends, or raise MasterConfig.JoinTimeout", e.waited, diag.NameShards(e.shards), e.total)
	}
	workers := "their workers"
	if len(e.shards) == 1 {
		workers = "its worker"
	}
	return fmt.Sprintf("waited %v for %s of %d; start %s, or raise MasterConfig.JoinTimeout", e.waited, diag.NameShards(e.shards), e.total, workers)
}

// checkJoinTimeout returns a joinTimeoutError once any shard has been without a worker for
// JoinTimeout, or its worker has been reading for that long.
func (m *Master) checkJoinTimeout() error {
	limit, unassigned := m.config.JoinTimeout, m.unassigned()
	for _, shard := range unassigned {
		if s := m.shards[shard]; limit > 0 && s.earlierWait+m.now()-s.unassignedSince >= limit {
			return &joinTimeoutError{waited: limit, shards: unassigned, total: len(m.shards)}
		}
	}
	unread := m.unread()
	if slices.ContainsFunc(unread, func(shard int) bool { return m.overdue(m.shards[shard].owner) }) {
		return &joinTimeoutError{waited: limit, shards: unread, total: len(m.shards), reading: true}
	}
	return nil
}

// overdue reports whether a worker that is reading has had JoinTimeout for that.
func (m *Master) overdue(p *peer) bool {
	return m.config.JoinTimeout > 0 && m.now()-p.askedAt >= m.config.JoinTimeout
}

// finishedBeforeRestart reports whether this master was restarted after its job had
// finished, and no new worker has joined to run it again. It first allows the workers
// twice Linger, and at least the time for two attempts to connect. Close then does not linger,
// because a worker that comes before the model is taken can show that the data has changed.
func (m *Master) finishedBeforeRestart() bool {
	if m.resumed == nil || m.resumed.Summary.Status != engine.Converged || !m.resumed.Job.Meets(m.tol) {
		return false
	}
	return !m.sawNewWorker && len(m.unassigned()) > 0 && m.now()/2 >= max(m.config.Linger, maxRetryDelay)
}

// logWaiting logs which shards the job is waiting for, if any, at most once every waitLogInterval.
func (m *Master) logWaiting() {
	now := m.now()
	if now < firstWaitLog || m.lastWaitLog != 0 && now-m.lastWaitLog < waitLogInterval {
		return
	}
	var slow []int
	for shard, w := range m.job.Workers() {
		if pendingFor(w, now) >= waitLogInterval {
			slow = append(slow, shard)
		}
	}
	switch unassigned, unread := m.unassigned(), m.unread(); {
	case len(unassigned) > 0:
		m.config.Log.Info(fmt.Sprintf("waiting for %s of %d", diag.NameShards(unassigned), len(m.shards)))
	case len(unread) > 0:
		m.config.Log.Info(fmt.Sprintf("waiting for %s to be read", diag.NameShards(unread)))
	case len(slow) > 0:
		m.config.Log.Info(fmt.Sprintf("waiting for a reply from %s, alive but slow", diag.NameShards(slow)))
	}
	m.lastWaitLog = now
}
