package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/data/diag"
)

// refuse ends the job with err, unless that is nil.
func (m *Master) refuse(err error) { m.refusal = cmp.Or(m.refusal, err) }

// takeInventory handles a worker's report that it has read its shard.
func (m *Master) takeInventory(p *peer, v *shards.Inventory) {
	if !p.reading() || !v.Valid() {
		m.drop(p, protocolError(errors.New("an unexpected or malformed report of a shard")))
		return
	}
	p.inventory = v
	shard := p.shard
	if shard == noShard {
		shard = *p.Shard
	}
	m.refuse(cmp.Or(m.checkClaims(p, shard), m.job.CheckData(shard, v.Fingerprint)))
	if p.shard != noShard {
		m.refuse(m.join(p))
	}
}

// checkClaims refuses a worker's rows if another worker for the shard has read different
// ones. Nothing shows which of the two is right, so that ends the job.
func (m *Master) checkClaims(p *peer, shard int) error {
	claimants := slices.DeleteFunc(slices.Clone(m.spares), func(spare *peer) bool { return !spare.claims(shard) })
	for _, other := range append(claimants, m.shards[shard].owner) {
		if other != nil && other.inventory != nil && other.inventory.Fingerprint != p.inventory.Fingerprint {
			return usage.Errorf("two workers claim shard %d with different data: %s, and %s; one may be left from another job, so start again with only the right one",
				shard, other.describeRows(), p.describeRows())
		}
	}
	return nil
}

func (p *peer) describeRows() string {
	return fmt.Sprintf("%s has %s (%d rows)", output.Printable(p.Name), p.inventory.FileNames(), p.inventory.Rows)
}

// join gives the job a shard whose owner has read it. The last to join is held
// back unless all the shards make one data set.
func (m *Master) join(p *peer) error {
	v := p.inventory
	if err := cmp.Or(m.refusal, m.job.CheckData(p.shard, v.Fingerprint)); err != nil {
		return err
	}
	m.shards[p.shard].inventory = v
	m.config.Log.Info("a shard is ready", "shard", p.shard, "rows", v.Rows, "features", v.Features, "files", v.FileNames())
	if !slices.ContainsFunc(m.shards, func(s shardState) bool { return s.owner == nil || s.owner.reading() }) {
		if err := m.checkShards(); err != nil {
			return err
		}
	}
	m.job.Join(m.now(), p.shard)
	return nil
}

// checkShards checks the shards together, and gives the job their warnings.
func (m *Master) checkShards() error {
	inventories := make([]*shards.Inventory, len(m.shards))
	for shard, s := range m.shards {
		inventories[shard] = s.inventory
	}
	warnings, err := shards.Check(inventories, m.config.AllowDuplicateShards)
	if err != nil {
		return err
	}
	for _, text := range slices.Concat(mergeWarnings(inventories), warnings) {
		m.job.Warn(text)
	}
	m.warnOfLeftovers()
	return nil
}

// mergeWarnings returns each of the workers' warnings once, after the shards that gave it.
func mergeWarnings(inventories []*shards.Inventory) []string {
	var texts []string
	givers := map[string][]int{}
	for shard, v := range inventories {
		for _, text := range v.Warnings {
			if givers[text] == nil {
				texts = append(texts, text)
			}
			givers[text] = append(givers[text], shard)
		}
	}
	for k, text := range texts {
		texts[k] = diag.NameShards(givers[text]) + ": " + output.Printable(text)
	}
	return texts
}

// warnOfLeftovers warns when a job begins with workers that served another master. A job
// that has begun knows its rows, and has checked theirs.
func (m *Master) warnOfLeftovers() {
	var leftovers []int
	var files []string
	for shard, s := range m.shards {
		if s.owner.Returning() && s.owner.FirstMaster != m.name && m.job.Fingerprint(shard) == "" {
			leftovers = append(leftovers, shard)
			files = append(files, s.inventory.FileNames())
		}
	}
	if len(leftovers) > 0 {
		m.hasLeftovers = true
		m.job.WarnForGood(fmt.Sprintf("workers left waiting by an earlier job hold %s, with the rows that they read for it: %s; if that is not the data meant, start the job again with new workers",
			diag.NameShards(leftovers), diag.NameFiles(files, len(files))))
	}
}

// awaitSpares holds a job that has converged until every spare has shown that it has the
// same rows as its shard's owner. Otherwise a short job on the rows of leftover workers
// would end before their rivals could be heard.
func (m *Master) awaitSpares(ctx context.Context) {
	ticker := time.NewTicker(lingerPollInterval)
	defer ticker.Stop()
	logged := false
	for m.refusal == nil {
		var late []int
		awaited := false
		for _, p := range m.spares {
			if p.reading() {
				late = append(late, *p.Shard)
				awaited = awaited || !m.overdue(p)
			}
		}
		// Rivals may not have connected yet. Where Close would linger for them, this costs no time.
		early := m.now() < connectTime && (m.hasLeftovers || m.config.Linger > 0)
		if ctx.Err() != nil || m.maxTime != 0 && m.now() >= m.maxTime || !awaited && !early {
			if len(late) > 0 {
				m.job.Warn(fmt.Sprintf("a second worker claims %s, and was still reading when the job ended; check that the first had the data meant", diag.NameShards(late)))
			}
			return
		}
		if awaited && !logged {
			m.config.Log.Info(fmt.Sprintf("waiting for a second worker to read %s, to check that it has the same rows", diag.NameShards(late)))
			logged = true
		}
		select {
		case e := <-m.events:
			m.handle(e)
		case <-ticker.C:
			m.publishStatus()
		case <-ctx.Done():
		}
	}
}
