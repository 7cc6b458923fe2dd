package monitor

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Worker is a worker's monitor. It is safe for concurrent use.
type Worker struct {
	endpoint
	// Sent and Received count bytes of messages; Rows is the size of the shard.
	Sent, Received prometheus.Counter
	Rows           prometheus.Gauge

	connected, loading atomic.Bool
	connections        prometheus.Counter
	shard              prometheus.Gauge
	compute            prometheus.Histogram
}

// NewWorker returns the monitor of a worker that has no master yet.
func NewWorker() *Worker {
	w := new(Worker)
	w.endpoint = endpoint{registry: prometheus.NewRegistry(), notReady: w.notReadyReason}
	add := promauto.With(prometheus.WrapRegistererWithPrefix("spyglass_worker_", w.registry))
	bytes := add.NewCounterVec(prometheus.CounterOpts{Name: "message_bytes_total", Help: "Bytes of encoded messages; up is toward the master."}, []string{"direction"})
	w.Sent, w.Received = bytes.WithLabelValues("up"), bytes.WithLabelValues("down")
	w.Rows = add.NewGauge(prometheus.GaugeOpts{Name: "rows", Help: "Rows in memory."})
	w.shard = add.NewGauge(prometheus.GaugeOpts{Name: "shard", Help: "The shard in memory, or -1."})
	w.shard.Set(-1)
	w.connections = add.NewCounter(prometheus.CounterOpts{Name: "connections_total", Help: "Times that a master has welcomed this worker."})
	w.compute = add.NewHistogram(prometheus.HistogramOpts{Name: "compute_seconds", Help: "Time spent on each reply.", Buckets: delayBuckets})
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "connected", Help: "Whether the worker has a stream to a master."}, func() float64 { return boolValue(w.connected.Load()) })
	return w
}

// Connect records a master's welcome. A spare has nothing to load.
func (w *Worker) Connect(spare bool) {
	w.loading.Store(!spare)
	w.connected.Store(true)
	w.connections.Inc()
}

// Disconnect records the end of a stream.
func (w *Worker) Disconnect() { w.connected.Store(false) }

// Assign records that the worker has a shard to load.
func (w *Worker) Assign() { w.loading.Store(true) }

// Loaded records that the shard is in memory.
func (w *Worker) Loaded(shard int) {
	w.shard.Set(float64(shard))
	w.loading.Store(false)
}

// Replied records a reply's size, and the time spent on it.
func (w *Worker) Replied(bytes int, took time.Duration) {
	w.Sent.Add(float64(bytes))
	w.compute.Observe(took.Seconds())
}

func (w *Worker) notReadyReason() string {
	switch {
	case !w.connected.Load():
		return "waiting for the master"
	case w.loading.Load():
		return "reading the shard"
	}
	return ""
}
