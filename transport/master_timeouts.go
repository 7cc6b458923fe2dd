package transport

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
)

// joinTimeoutError says that shards were without a worker for too long.
type joinTimeoutError struct {
	waited time.Duration
	shards []int
	total  int
}

// Error implements error.
func (e *joinTimeoutError) Error() string {
	workers := "their workers"
	if len(e.shards) == 1 {
		workers = "its worker"
	}
	return fmt.Sprintf("waited %v for %s of %d; start %s, or raise MasterConfig.JoinTimeout", e.waited, nameShards(e.shards), e.total, workers)
}

// checkJoinTimeout returns a joinTimeoutError once any shard has been without a worker for JoinTimeout.
func (m *Master) checkJoinTimeout() error {
	limit, unassigned := m.config.JoinTimeout, m.unassigned()
	for _, shard := range unassigned {
		if s := m.shards[shard]; limit > 0 && s.earlierWait+m.now()-s.unassignedSince >= limit {
			return &joinTimeoutError{limit, unassigned, len(m.shards)}
		}
	}
	return nil
}

// finishedBeforeRestart reports whether this master was restarted after its job had
// finished, and no new worker has joined to run it again. It first allows the workers
// Linger, and at least the time for two attempts to connect.
func (m *Master) finishedBeforeRestart() bool {
	if m.resumed == nil || m.resumed.Summary.Status != engine.Converged || !m.resumed.Job.Meets(m.tol) {
		return false
	}
	return !m.sawNewWorker && len(m.unassigned()) > 0 && m.now() >= max(m.config.Linger, 2*maxRetryDelay)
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
	if unassigned := m.unassigned(); len(unassigned) > 0 {
		m.config.Log.Info(fmt.Sprintf("waiting for %s of %d", nameShards(unassigned), len(m.shards)))
	} else if len(slow) > 0 {
		m.config.Log.Info(fmt.Sprintf("waiting for a reply from %s, alive but slow", nameShards(slow)))
	}
	m.lastWaitLog = now
}

// nameShards returns "shard 2", "shards 2 and 5", or the start of a long list.
func nameShards(shards []int) string {
	const maxListed = 20 // keeps the message to a line or two
	var names []string
	for _, shard := range shards[:min(len(shards), maxListed)] {
		names = append(names, strconv.Itoa(shard))
	}
	if len(shards) > maxListed {
		names = append(names, fmt.Sprintf("%d more", len(shards)-maxListed))
	}
	last := len(names) - 1
	if last == 0 {
		return "shard " + names[0]
	}
	return "shards " + strings.Join(names[:last], ", ") + " and " + names[last]
}
