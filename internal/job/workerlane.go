package job

import (
	"errors"

	"github.com/spyglass/spyglass/internal/base/memory"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
)

// workerLane is a worker's part of a lane. The first lane has the worker's shard, and the others views of it.
type workerLane struct {
	shard  *shard.Shard
	method engine.Worker
}

// dropLanes ends every lane, and keeps the count of their work.
func (w *Worker) dropLanes() {
	total := w.Work()
	w.lanes = nil
	w.work += total - w.Work()
}

// lane returns the lane of that number, which it makes if need be.
func (w *Worker) lane(number int) *workerLane {
	for len(w.lanes) <= number {
		w.lanes = append(w.lanes, nil)
	}
	if w.lanes[number] == nil {
		w.lanes[number] = &workerLane{shard: w.shard}
		if number > 0 {
			w.lanes[number].shard = w.shard.View()
		}
	}
	return w.lanes[number]
}

// laneRoom returns how many lanes fit in memory, if that many workers share the process.
func (w *Worker) laneRoom(method engine.Method, sharing int) int {
	// The estimate leaves out what follows the working set, and what a master in the same process holds.
	const margin = 4
	n := needs{problem: w.shard.Problem, method: method}
	n.rows = n.keptVectorBytes(data.Size{Rows: len(w.shard.Target)})
	n.addWorker(w.shard.Len() / n.problem.Outputs)
	lanes := wire.MaxLanes
	for lanes > 1 && !memory.Fits(margin*n.total()*memory.Bytes(sharing*lanes)) {
		lanes--
	}
	return lanes
}

// handleBatch answers each part. The requests of qn-spy that come first in their lanes share their passes.
func (w *Worker) handleBatch(batch *wire.Batch) (wire.Message, error) {
	var workers []*scan.Worker
	var requests []*wire.Evaluate
	var places []int
	var seen [wire.MaxLanes]bool
	for k, part := range batch.Parts {
		if _, scores := part.Body.(*wire.Score); scores || seen[part.Lane] || part.Lane >= len(w.lanes) || w.lanes[part.Lane] == nil {
			continue
		}
		seen[part.Lane] = true
		worker, isScanWorker := w.lanes[part.Lane].method.(*scan.Worker)
		if request, ok := part.Body.(*wire.Evaluate); ok && isScanWorker && request.Newton == nil {
			workers, requests, places = append(workers, worker), append(requests, request), append(places, k)
		}
	}
	reports, err := scan.HandleTogether(&w.together, workers, requests)
	if err != nil {
		return nil, err
	}
	replies := make([]wire.Part, len(batch.Parts))
	for k, report := range reports {
		replies[places[k]].Body = report
	}
	for k, part := range batch.Parts {
		replies[k].Lane = part.Lane
		if replies[k].Body == nil {
			replies[k].Body, err = w.handleInLane(part.Lane, part.Body)
		}
		if err != nil {
			return nil, err
		}
	}
	return &wire.Batch{Parts: replies}, nil
}

func (w *Worker) handleInLane(number int, m wire.Message) (wire.Message, error) {
	if start, ok := m.(*wire.Start); ok {
		return w.start(number, start)
	}
	if number >= len(w.lanes) || w.lanes[number] == nil || w.lanes[number].method == nil {
		return nil, engine.Unexpected(m)
	}
	l := w.lanes[number]
	score, ok := m.(*wire.Score)
	if !ok {
		return l.method.Handle(m)
	}
	if !l.shard.HoldsOut() {
		return nil, engine.Unexpected(m)
	}
	for _, point := range score.Points {
		if !space.Below(point.Index, l.shard.Problem.Size()) {
			return nil, errors.New("a point to score has a coordinate out of range")
		}
	}
	return &wire.Scored{Scores: l.shard.HeldOutScores(score.Points)}, nil
}

func (w *Worker) standardize(m *wire.Standardize) error {
	if features := w.shard.Problem.Features; !space.Below(m.Position, features) || !space.Below(m.Large, features) {
		return errors.New("the scaling names a feature out of range")
	}
	scaling, fits := m.Scaling, true
	if len(m.Uncentred) > 0 {
		scaling, fits = m.WithUncentred(w.reported, m.Uncentred)
	}
	if !fits {
		return errors.New("the scaling does not fit the shard's features")
	}
	w.shard.Standardize(scaling)
	w.scaled = true
	w.dropLanes()
	return nil
}
