package engine

import (
	"fmt"
	"math"
	"time"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// Status says how a run ended. It is empty while the run goes on.
type Status string

// The statuses.
const (
	Converged   Status = "converged"
	Limit       Status = "limit"
	Diverged    Status = "diverged"
	Interrupted Status = "interrupted"
)

const (
	// maxStalledCertificates in a row that show no progress end a run.
	maxStalledCertificates = 25
	// A certificate shows progress if it lowers the least objective so far by the
	// first of these parts, which is beyond rounding, or the least error by the second.
	minObjectiveFall, minErrorFall = 1e-14, 0.01
	// Objectives within this part of each other tie, and the later point wins.
	objectiveTie = 1e-15
)

// Outgoing is a message for a worker.
type Outgoing struct {
	Worker int
	Body   wire.Message
}

// Solution is a point with its certificate.
type Solution struct {
	Point space.Point `json:"point"`
	problem.Certificate
}

// Network says what lies between master and workers. The zero Network is that of
// goroutines in one process.
type Network struct {
	// Quantise says that numbers are encoded, so that fewer bits are worth some rounding.
	Quantise bool
	// SaveTraffic says that fewer coordinates in each message are worth more messages.
	SaveTraffic bool
	// UnevenDelays says that workers may differ in speed by enough to be worth not waiting for.
	UnevenDelays bool
}

// Remote is the Network between machines, real or simulated.
var Remote = Network{Quantise: true, SaveTraffic: true, UnevenDelays: true}

// Run is one solve: what a Master is given, and where it puts what it does.
type Run struct {
	Problem *problem.Problem
	// Shares holds each worker's part of the rows' weight; they sum to 1.
	Shares []float64
	Start  space.Point
	Tol    float64
	Seed   uint64
	// MaxEpochs, unless zero, is the count of Epochs at which the job will call
	// Conclude. It is for a Master whose one message can take many epochs.
	MaxEpochs int
	Network   Network
	// Norms, if it has any entries, bounds the root mean square of the column
	// at each position, and turns screening on.
	Norms sparse.Vector[space.Position]
	// Now is the time since the job began.
	Now time.Duration

	// Wake, unless zero, is when the Master wants its Tick. It is cleared before that.
	Wake time.Duration
	// Epochs, Subspaces and Work are for the Master to add to. Work is its own
	// effort, in the units of shard.Shard.Work.
	Epochs    int
	Subspaces int64
	Work      int64

	// Status ends the run. Record sets it; a Master may set it to Diverged.
	Status Status
	// Best is the best point so far, nil before the first certificate.
	Best *Solution

	// The job takes these away after each call.
	Outbox    []Outgoing
	Notes     []string
	Warnings  []string
	Certified bool // whether Record has taken a certificate

	// These go by certificates alone. Otherwise RecordObjective would make the next
	// certificate look like no progress.
	minObjective, minError float64
	stalled                int // certificates since the last progress
}

// Send sends a message to one worker.
func (r *Run) Send(worker int, m wire.Message) {
	r.Outbox = append(r.Outbox, Outgoing{worker, m})
}

// Notef tells the user something.
func (r *Run) Notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// Warnf tells the user that the model may not be the one that they want. Unlike a
// note, a warning is shown in a quiet run and is kept in the summary.
func (r *Run) Warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// Continue readies a finished run for another l1, from its solution.
func (r *Run) Continue(p *problem.Problem) {
	r.Problem, r.Start = p, r.Best.Point
	r.Status, r.Best = "", nil
	r.minObjective, r.minError, r.stalled = 0, 0, 0
}

// Record takes the certificate of x, which must not change afterwards. It reports
// whether the run has ended.
func (r *Run) Record(x space.Point, c problem.Certificate) bool {
	r.stalled++
	if sum := c.Objective + c.Error; math.IsNaN(sum) || math.IsInf(sum, 0) {
		if r.stalled >= maxStalledCertificates {
			r.Status = Diverged
		}
		return r.Status != ""
	}
	r.Certified = true
	if r.minObjective == 0 || c.Objective < r.minObjective*(1-minObjectiveFall) {
		r.minObjective = c.Objective
		r.stalled = 0
	}
	if r.minError == 0 || c.Error < (1-minErrorFall)*r.minError {
		r.minError = c.Error
		r.stalled = 0
	}
	switch {
	case c.Error <= r.Tol || r.Best == nil:
		r.Best = &Solution{x, c}
	case c.Objective <= r.Best.Objective*(1+objectiveTie):
		r.Best = r.tighten(Solution{x, c}, r.Best.Certificate)
	default:
		r.Best = r.tighten(*r.Best, c)
	}
	switch {
	case c.Error <= r.Tol || r.Problem.HasGap() && r.Best.Error <= r.Tol:
		r.Status = Converged
	case r.stalled >= maxStalledCertificates:
		remedy := "raise Options.Tol, or try Options.Standardize or another Options.Method"
		if r.Problem.Spec.Standardize {
			remedy = "raise Options.Tol, or try another Options.Method"
		}
		r.Warnf("no progress in %d certificates at l1 = %.6g: %.3g is the least relative error reached; %s", maxStalledCertificates, r.Problem.L1, r.Best.Error, remedy)
		r.Status = Limit
	}
	return r.Status != ""
}

// RecordObjective takes a point whose objective is known exactly but which has no
// certificate of its own. The best lower bound so far serves for its gap.
func (r *Run) RecordObjective(objective float64, x func() space.Point) {
	if r.Best != nil && objective < r.Best.Objective {
		c := problem.Certificate{Objective: objective, Gap: objective, Error: r.Best.Error}
		r.Best = r.tighten(Solution{x(), c}, r.Best.Certificate)
	}
}

// tighten gives s the lower bound of another certificate, if that is the higher.
func (r *Run) tighten(s Solution, other problem.Certificate) *Solution {
	gap := max(s.Objective-other.Objective+other.Gap, 0) + problem.ObjectiveRounding*s.Objective
	if r.Problem.HasGap() && gap < s.Gap {
		s.Gap, s.Error = gap, r.Problem.RelativeGap(gap, s.Objective)
	}
	return &s
}
