package local

import (
	"math/rand/v2"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// Task is what a Solver is given. It lasts for a whole path of l1.
type Task struct {
	Request *wire.Solve
	Shard   *shard.Shard
	Random  *rand.Rand

	Problem *problem.Problem
	// Index lists the problem's coordinates that can matter: those present in the
	// rows, in whole blocks. A solver's vectors have an entry for each, so a place
	// is an index into Index. Local gives the shard's coordinate for each place.
	Index       []space.Coordinate
	Local       []shard.Local
	Regulariser *problem.Regulariser
	// Blocks lists the penalty's blocks; each intercept is one.
	Blocks []Block

	// Gradient is Aᵀθ for the last certificate's dual point θ, before θ is rescaled to be feasible.
	Gradient []float64
	// Dual is where a solver leaves each row's slope for the next l1 to start from.
	Dual []float64
	// Subspaces counts those that the solver has drawn since the last reply.
	Subspaces int

	design *Design
}

// Block is the places Lo up to Hi.
type Block struct{ Lo, Hi int }

// NewTask returns the task of the shard's columns, with no l1.
func NewTask(s *shard.Shard, random *rand.Rand) *Task {
	present := make([]space.Coordinate, s.Len())
	for k := range present {
		present[k] = s.Coordinate(shard.Local(k))
	}
	t := &Task{Shard: s, Random: random, Index: s.Problem.WorkingSet(present)}
	t.Local = s.Locate(nil, t.Index)
	t.Gradient = make([]float64, len(t.Index))
	t.SetL1(0)
	for lo, hi := range t.Regulariser.Blocks() {
		t.Blocks = append(t.Blocks, Block{lo, hi})
	}
	return t
}

// SetL1 changes the l1 of Problem and Regulariser.
func (t *Task) SetL1(l1 float64) {
	t.Problem = t.Shard.Problem.WithL1(l1)
	t.Regulariser = t.Problem.RegulariserOn(t.Index)
}

// Start returns the point to start from, packed.
func (t *Task) Start() []float64 { return t.Request.Start.On(t.Index) }

// Penalised returns the number of places before the intercepts.
func (t *Task) Penalised() int { return t.Problem.CountPenalised(t.Index) }

// Certify returns the certificate of x, and makes x the shard's current point.
// A piecewise linear loss needs dual, a slope for each row; other losses take nil.
func (t *Task) Certify(x, dual []float64) problem.Certificate {
	t.Shard.MoveTo(t.Local, x)
	if dual != nil {
		t.Shard.SetSlopes(dual)
	}
	t.Shard.Gradient(t.Gradient, t.Local)
	t.Shard.Work += int64(8 * len(x))
	return t.Problem.Certify(t.Regulariser, x, problem.Gradient{Value: t.Gradient}, t.Shard.GapStats())
}

// IsZero reports whether every entry of x is zero.
func IsZero(x []float64) bool {
	for _, v := range x {
		if v != 0 {
			return false
		}
	}
	return true
}
