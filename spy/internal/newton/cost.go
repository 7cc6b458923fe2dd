package newton

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// Costs are in the units of shard.Shard.Work, which is about a nanosecond.
const (
	// A round trip costs the first of these in one process, and the second between machines.
	localLatency, remoteLatency = 1e4, 2e5
	// byteCost is about four times what a byte takes on a gigabit link, since users
	// pay for traffic apart from its time.
	byteCost = 30
	// rowCost is that of one row's loss, and flopCost that of a multiplication in a dense kernel.
	rowCost, flopCost = 8, 0.25
	// An iteration has this many rounds. Its line search, its model and its dual point cost
	// about as much for each row as this many losses do, since the last two are not vectorised.
	roundsPerIteration, lossesPerIteration = 3, 64
	// A QR factor is asked for if it costs at most this many times the Gram matrix.
	rootPremium = 2
)

// Costs estimates the time that rounds and Hessians take on one working set.
type Costs struct {
	columns, workers float64
	// entries and scores are those of the largest shard, and rows counts its rows.
	entries, scores, rows float64
	latency, perNumber    float64
}

// NewCosts returns the costs for that many columns, each with that many entries in the largest shard.
func NewCosts(run *engine.Run, columns int, entries float64) Costs {
	const bytesPerNumber = 8
	p := run.Problem
	c := Costs{columns: float64(columns), workers: float64(len(run.Shares)), latency: localLatency}
	c.entries = entries * c.columns
	c.rows = ShardRows(run)
	c.scores = c.rows * float64(p.Outputs)
	if run.Network.SaveTraffic {
		c.latency, c.perNumber = remoteLatency, bytesPerNumber*byteCost
	}
	return c
}

// ShardRows returns about how many rows the largest shard has.
func ShardRows(run *engine.Run) float64 { return slices.Max(run.Shares) * float64(run.Problem.Rows) }

// Round returns the cost of a round of the quasi-Newton phase, the master's work aside.
func (c Costs) Round() float64 {
	entryCost := 1.0
	if 2*c.entries > c.rows*c.columns {
		entryCost = flopCost // full columns are read without their indices
	}
	return c.latency + 2*entryCost*c.entries + rowCost*c.scores
}

// Iteration returns the cost of an iteration of Newton's method.
func (c Costs) Iteration() float64 {
	return min(c.gram(), c.root()) + roundsPerIteration*c.Round() + lossesPerIteration*rowCost*c.scores
}

// Hessian returns the cost of forming the last rows of the Gram matrix, sending them and factoring them.
func (c Costs) Hessian(lastRows int) float64 {
	n, last := c.columns, float64(lastRows)
	if last == 0 {
		return 0
	}
	numbers := last * (n - last/2)
	return shard.GramWork(c.rows, n, last, c.entries) + c.workers*numbers*(1+c.perNumber) + flopCost*numbers*min(n, c.scores*c.workers)/3
}

// gram returns the cost of forming the Gram matrix, sending it and factoring it.
func (c Costs) gram() float64 {
	n := c.columns
	// The factor is pivoted, and so is made without a blocked product.
	return c.Hessian(int(n)) + flopCost*n*n*n/3
}

// root returns the same for the QR factors. A shard's has no more rows than the shard has scores.
func (c Costs) root() float64 {
	n, rank := c.columns, min(c.columns, c.scores)
	sent := c.workers * rank * (n - rank/2)
	return c.rows*n + flopCost*c.scores*n*rank + sent*(1+c.perNumber) + flopCost*sent*min(n, c.workers*rank)
}

// form returns the form in which to ask for the Hessian.
func (c Costs) form() wire.HessianForm {
	if c.root() <= rootPremium*c.gram()+c.latency {
		return wire.RootHessian
	}
	return wire.GramHessian
}
