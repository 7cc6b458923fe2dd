package measure

import (
	"math"

	"github.com/spyglass/spyglass/internal/job"
)

// maxSamples bounds the memory, and is more points than a plot can show. A record that
// reaches it drops every second sample.
const maxSamples = 2048

// CertificateRecorder records a run from its own certificates, for when the optimum is not
// known. It reads no data, so it serves a cluster's master too.
type CertificateRecorder struct {
	recorder *Recorder
	kept     []bestPoint
	latest   bestPoint
	// Every stride-th change of the best point is kept, and seen counts them all.
	seen, stride int
}

// bestPoint is a best point as the job announced it.
type bestPoint struct {
	job.Progress
	spent Spent
}

// NewCertificateRecorder returns a recorder for a job with that seed.
func NewCertificateRecorder(seed uint64) *CertificateRecorder {
	return &CertificateRecorder{recorder: NewRecorder(seed), stride: 1}
}

// Observe is for job.Config.Observe.
func (c *CertificateRecorder) Observe(e job.Event) {
	c.recorder.Observe(e)
	// Between certificates a method may offer a better point of the same solve.
	better := e.Certified && !e.Setup && e.Solved == c.latest.Solved && e.Objective < c.latest.Objective
	if e.Kind != job.Certificate && !better {
		return
	}
	c.latest = bestPoint{e.Progress, c.recorder.spent(e.Progress)}
	if c.seen%c.stride == 0 {
		c.kept = append(c.kept, c.latest)
	}
	c.seen++
	if len(c.kept) == maxSamples {
		for k := range maxSamples / 2 {
			c.kept[k] = c.kept[2*k]
		}
		c.kept = c.kept[:maxSamples/2]
		c.stride *= 2
	}
}

// Finish returns the record. A sample's distance is an upper bound, from the
// best lower bound that its solve ever proved. Where the problem has no duality
// gap it is the relative gradient instead.
func (c *CertificateRecorder) Finish(result *job.Result) *Run {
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
