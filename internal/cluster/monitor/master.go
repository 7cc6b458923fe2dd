package monitor

import (
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/spyglass/spyglass/internal/job"
)

// maxHistory bounds the certificates kept for the page: about as many as a chart can show.
const maxHistory = 400

// Master is the master's monitor. Publish a Status before calling Serve.
type Master struct {
	// Totals, if set before Serve, turns the job's counters into those of the metrics.
	Totals func(job.Counters) job.Counters

	endpoint
	job        string
	tol        float64
	status     atomic.Pointer[Status]
	turnaround prometheus.Histogram

	mu sync.Mutex
	// history holds every stride-th certificate, and seen counts them all. When history
	// is full, every second entry is dropped and stride doubles.
	history      []job.Progress
	seen, stride int
}

// NewMaster returns the monitor of the named job, which trains to tol.
func NewMaster(name string, tol float64) *Master {
	m := &Master{job: name, tol: tol, stride: 1}
	m.turnaround = prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "spyglass_turnaround_seconds", Help: "Delay from when a worker could begin on a message until its reply arrived.", Buckets: delayBuckets,
	})
	m.endpoint = endpoint{registry: prometheus.NewRegistry(), notReady: m.notReadyReason, page: m.servePage}
	m.registry.MustRegister(m.turnaround, prometheus.CollectorFunc(m.collect))
	return m
}

// Publish replaces the status that is shown.
func (m *Master) Publish(s *Status) { m.status.Store(s) }

// Observe takes an event of the job.
func (m *Master) Observe(e job.Event) {
	if e.Kind == job.Reply && !e.Setup {
		m.turnaround.Observe(e.Turnaround.Seconds())
	}
	if e.Kind != job.Certificate {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.seen%m.stride == 0 {
		m.history = append(m.history, e.Progress)
	}
	m.seen++
	if len(m.history) == maxHistory {
		for k := range maxHistory / 2 {
			m.history[k] = m.history[2*k]
		}
		m.history = m.history[:maxHistory/2]
		m.stride *= 2
	}
}

func (m *Master) notReadyReason() string {
	if m.status.Load().Phase == Waiting {
		return "waiting for workers"
	}
	return ""
}

// collect reads the metrics off the status. No label holds a peer's text.
func (m *Master) collect(out chan<- prometheus.Metric) {
	s := m.status.Load()
	if s == nil {
		return
	}
	emitter := func(kind prometheus.ValueType) func(name, help string, value float64, label ...string) {
		return func(name, help string, value float64, label ...string) { // label is a name and a value, or nothing
			half := len(label) / 2
			out <- prometheus.MustNewConstMetric(prometheus.NewDesc("spyglass_"+name, help, label[:half], nil), kind, value, label[half:]...)
		}
	}
	gauge, counter := emitter(prometheus.GaugeValue), emitter(prometheus.CounterValue)

	gauge("job_info", "Always 1; the label gives the method.", 1, "method", s.Method)
	gauge("tolerance", "The relative gap at which the job stops.", m.tol)
	if s.Certified {
		gauge("objective", "Objective of the best point.", s.Objective)
		gauge("gap", "Duality gap of the best point: a bound on its objective less the optimum.", s.Gap)
		gauge("relative_gap", "What the tolerance applies to: the gap over the objective.", s.Error)
		gauge("support", "Non-zero coefficients of the best point.", float64(s.Nonzeros))
		gauge("l1", "The l1 being solved for.", s.L1)
	}
	gauge("fits", "Fits in the job: one for each l1, on all the rows and on each fold.", float64(s.Solves))
	gauge("fits_done", "Fits finished.", float64(s.Solved))
	totals := s.Counters
	if m.Totals != nil {
		totals = m.Totals(totals)
	}
	counter("epochs_total", "Epochs of the job.", float64(totals.Epochs))
	counter("updates_total", "Replies from workers.", float64(totals.Updates))
	for direction, n := range map[string][2]int64{"up": {totals.BytesUp, totals.CoordsUp}, "down": {totals.BytesDown, totals.CoordsDown}} {
		counter("message_bytes_total", "Bytes of encoded messages; up is toward the master.", float64(n[0]), "direction", direction)
		counter("coordinates_total", "Coordinates exchanged; up is toward the master.", float64(n[1]), "direction", direction)
	}
	gauge("rows", "Training rows, in the shards that have been read.", float64(s.Rows()))
	gauge("warnings", "Signs that the model may not be the one wanted; the log and the status page give them.", float64(len(s.Warnings)))
	gauge("shards", "Shards in the job.", float64(len(s.Shards)))
	gauge("workers_alive", "Shards that have a worker.", float64(s.Alive()))
	gauge("workers_spare", "Workers that wait for a shard.", float64(len(s.Spares)))
	gauge("gossip_members", "Members alive according to gossip, the master included.", float64(s.Members))
	for i, shard := range s.Shards {
		label := []string{"shard", strconv.Itoa(i)}
		gauge("shard_up", "Whether the shard has a worker.", boolValue(shard.State != Missing), label...)
		gauge("shard_turnaround_seconds", "Turnaround of the shard's last reply.", shard.Turnaround.Seconds(), label...)
		gauge("shard_wait_seconds", "How long the shard has had a reply outstanding, has waited for its rows, or has lacked a worker.", shard.For.Seconds(), label...)
		counter("shard_updates_total", "Replies for the shard to this master.", float64(shard.Updates), label...)
		counter("shard_losses_total", "Times that the shard lost its worker.", float64(shard.Losses), label...)
		if shard.Data != nil {
			gauge("shard_rows", "Rows in the shard.", float64(shard.Data.Rows), label...)
			gauge("shard_features", "Features that the shard has by itself.", float64(shard.Data.Features), label...)
		}
	}
	if c := s.Checkpoints; c != nil {
		gauge("checkpoint_age_seconds", "Time since the last checkpoint, or since the start if there has been none.", s.CheckpointAge().Seconds())
		counter("checkpoints_total", "Checkpoints written.", float64(c.Saved))
		counter("checkpoint_failures_total", "Checkpoints that could not be written.", float64(c.Failures))
	}
}
