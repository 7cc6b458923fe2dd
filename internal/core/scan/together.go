package scan

import (
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// HandleTogether is Handle for each of some workers, whose shards are views of one. It shares
// the passes over the columns. No request may be one of Newton's method.
func HandleTogether(together *shard.Together, workers []*Worker, requests []*wire.Evaluate) ([]*wire.Evaluated, error) {
	var moving []*Worker
	var moves, gradients []shard.Pass
	for k, w := range workers {
		if err := w.apply(requests[k]); err != nil {
			return nil, err
		}
		if !w.current {
			moving, moves = append(moving, w), append(moves, shard.Pass{Shard: w.shard, Local: w.local, Values: w.x})
		}
	}
	for k, loss := range together.MoveTo(moves) {
		moving[k].loss, moving[k].current = loss, true
	}
	for k, w := range workers {
		switch scan := requests[k].Scan; {
		case scan == nil:
			gradients = append(gradients, shard.Pass{Shard: w.shard, Local: w.local, Values: w.g})
		case !w.scanned || w.kept != nil:
			w.chooseColumns(scan)
			if list := w.scanList(); list != nil {
				gradients = append(gradients, shard.Pass{Shard: w.shard, Local: list, Values: w.full[:len(list)]})
			} else {
				w.shard.FullGradient(w.full)
			}
			w.scanned = true
		}
	}
	together.Gradient(gradients)
	reports := make([]*wire.Evaluated, len(workers))
	for k, w := range workers {
		if requests[k].Scan != nil {
			w.workingSetGradient()
		}
		var err error
		reports[k], err = w.reportKnown(requests[k])
		if err != nil {
			return nil, err
		}
	}
	return reports, nil
}

// scanList returns the coordinates that a scan is to read. It returns nil for all of them,
// if they are so many more than the working set that other workers will want few of their columns.
func (w *Worker) scanList() []shard.Local {
	const maxPerWorking = 8
	switch {
	case w.kept != nil:
		return w.kept
	case w.shard.Len() <= maxPerWorking*len(w.local):
		return w.shard.All()
	}
	return nil
}
