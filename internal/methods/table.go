package methods

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/methods/local/coordinate"
	"github.com/spyglass/spyglass/internal/methods/local/nonsmooth"
	"github.com/spyglass/spyglass/internal/methods/local/subspace"
	"github.com/spyglass/spyglass/internal/qn"
)

// Default is the method of choice. It also finds the largest useful l1.
const Default = "qn-spy"

// table lists the methods. With no --method, the first that suits is chosen.
var table = []Method{
	{
		Name: Default, flags: []string{"--patience"}, Sparse: true,
		refuses: needsBlocks,
		NewMaster: func(run *engine.Run, s Settings) engine.Master {
			// Goroutines on equal shards gain nothing by not waiting, and waiting
			// makes the run repeatable.
			patience := math.Inf(1)
			if s.Patience != nil {
				patience = *s.Patience
			} else if run.Network.UnevenDelays {
				patience = 2
			}
			return qn.NewMaster(run, patience)
		},
		NewWorker: func(s *shard.Shard, _ engine.Placement) engine.Worker { return scan.NewWorker(s) },
	},
	fista, ista, admm, davePG, uSPY, iSPY, sSPY, isSPY, recoISPY,
	localMethod("sdca", nonsmooth.NewSDCA, refusedBySDCA),
	localMethod(Kinked, nonsmooth.NewPDCD, refusedByPDCD),
	localMethod("cd", coordinate.NewCD, needsBlocks, "--order"),
	localMethod("approx", coordinate.NewAPPROX, needsBlocks),
	localMethod("arpsd", subspace.NewARPSD, needsSmooth, "--sample", "--sampling"),
	localMethod("rpsd", subspace.NewRPSD, needsSmooth, "--sample", "--sampling"),
}

func needsSmooth(spec problem.Spec) string {
	if !spec.Smooth() {
		return "the " + spec.Loss + " loss"
	}
	return ""
}
