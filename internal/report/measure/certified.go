package measure

import (
	"math"

	"github.com/spyglass/spyglass/internal/job"
)

// mostSamples is where a record of certificates drops every other one.
const mostSamples = 2048

// Certified records a run from its own certificates, for when the optimum is not
// known. It reads no data, so it serves a cluster's master too.
type Certified struct {
	recorder *Recorder
	kept     []standing
	latest   standing
	// One in stride of the changes is kept; seen counts them.
	seen, stride int
}

// standing is a best point as the job announced it.
type standing struct {
	job.Progress
	spent Spent
}

// NewCertified returns a recorder for a job with that seed.
func NewCertified(seed uint64) *Certified {
	return &Certified{recorder: NewRecorder(seed), stride: 1}
}

// Observe is for job.Config.Observe.
func (c *Certified) Observe(e job.Event) {
	c.recorder.Observe(e)
	// Between certificates a method may offer a better point of the same solve.
	better := e.Certified && !e.Setup && e.Solved == c.latest.Solved && e.Objective < c.latest.Objective
	if e.Kind != job.Certificate && !better {
		return
	}
	c.latest = standing{e.Progress, c.recorder.spent(e.Progress)}
	if c.seen%c.stride == 0 {
		c.kept = append(c.kept, c.latest)
	}
	c.seen++
	if len(c.kept) == mostSamples {
		for k := range mostSamples / 2 {
			c.kept[k] = c.kept[2*k]
		}
		c.kept, c.stride = c.kept[:mostSamples/2], 2*c.stride
	}
}

// Finish returns the record. A sample's distance is an upper bound, from the
// best lower bound that its solve ever proved. Where the problem has no duality
// gap it is the relative gradient instead.
func (c *Certified) Finish(result *job.Result) *Run {
	if n := len(c.kept); n > 0 && c.kept[n-1] != c.latest {
		c.kept = append(c.kept, c.latest)
	}
	lower := map[int]float64{}
	for _, s := range c.kept {
		lower[s.Solved] = math.Max(lower[s.Solved], s.Objective-s.Gap)
	}
	run := &c.recorder.run
	for _, s := range c.kept {
		distance := s.Error
		if result.Criterion == "gap" && s.Objective > 0 {
			distance = min(distance, (s.Objective-lower[s.Solved])/s.Objective)
		}
		run.Samples = append(run.Samples, Sample{s.spent, s.Objective, distance, s.Nonzeros})
	}
	return c.recorder.Finish(result)
}
