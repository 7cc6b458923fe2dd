package job

import (
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// answerBind returns what the request asks to know of a shard that has just been bound.
func answerBind(s *shard.Shard, request *wire.Bind) *wire.Bound {
	if request.Signs != wire.NoSigns {
		s.BuildColumns()
	}
	b := &wire.Bound{Moments: s.ColumnMoments(request.AllMoments), ClassCounts: s.ClassCounts()}
	switch request.Signs {
	case wire.AllSigns:
		b.Helps, b.Hurts = s.Signs(s.All())
	case wire.UnpenalisedSigns:
		b.Helps, b.Hurts = s.Signs(s.Locate(nil, s.Problem.Unpenalised()))
	}
	return b
}
