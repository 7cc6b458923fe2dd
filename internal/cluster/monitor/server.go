// Package monitor shows a running master or worker to the outside: Prometheus
// metrics, probes of health and readiness, and the master's status page.
package monitor

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/spyglass/spyglass/internal/cluster/network"
)

const (
	// requestTimeout keeps a stalled client from holding a connection.
	requestTimeout = 30 * time.Second
	// idleTimeout outlasts Prometheus's default scrape interval of a minute, so that it can reuse its connection.
	idleTimeout = 2 * time.Minute
)

// Config says where to serve the metrics, and who may read them.
type Config struct {
	// Address, unless empty, is where to listen.
	Address string
	// Public lets anyone read the metrics and the page, even in a job with credentials.
	Public bool
	// Version is the program's release.
	Version string
}

// endpoint is what the master's HTTP server and a worker's have in common.
type endpoint struct {
	registry *prometheus.Registry
	// notReady returns why the program is not ready, or "".
	notReady func() string
	page     http.HandlerFunc

	mux    *network.Mux
	server *http.Server
}

// Serve begins to answer requests, if c has an address.
func (s *endpoint) Serve(c Config, policy network.Policy, logger *slog.Logger) (err error) {
	if c.Address == "" {
		return nil
	}
	policy.Insecure = policy.Insecure || c.Public
	s.mux, err = policy.Listen("Node.Metrics", c.Address)
	if err != nil {
		return err
	}
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "spyglass_build_info", Help: "Always 1; the label gives the release.", ConstLabels: prometheus.Labels{"version": c.Version},
	})
	build.Set(1)
	s.registry.MustRegister(build, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	s.server = &http.Server{
		Handler: s.routes(policy.Insecure), ErrorLog: log.New(io.Discard, "", 0),
		ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: idleTimeout,
	}
	go s.server.Serve(s.mux.Default())
	if policy.Credentials != nil {
		go s.server.Serve(tls.NewListener(s.mux.Route(network.TLSFirstByte), policy.Credentials.Server()))
	}
	go s.mux.Serve()
	logger.Info("serving metrics", "url", "http://"+s.mux.Addr().String()+"/")
	return nil
}

// routes answers the probes for anyone, since a kubelet has no certificate and
// they say nothing of the job.
func (s *endpoint) routes(public bool) http.Handler {
	private := func(h http.Handler) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if from, _ := netip.ParseAddrPort(r.RemoteAddr); !public && r.TLS == nil && !from.Addr().Unmap().IsLoopback() {
				http.Error(w, "use https with the job's credentials, or start the program with Node.InsecureMetrics", http.StatusForbidden)
				return
			}
			h.ServeHTTP(w, r)
		}
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if reason := s.notReady(); reason != "" {
			http.Error(w, reason, http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ok")
		}
	})
	routes.Handle("GET /metrics", private(promhttp.HandlerFor(s.registry, promhttp.HandlerOpts{})))
	if s.page != nil {
		routes.Handle("GET /{$}", private(s.page))
	} else {
		routes.Handle("GET /{$}", http.RedirectHandler("metrics", http.StatusFound))
	}
	return routes
}

// Close stops answering.
func (s *endpoint) Close() {
	if s.server != nil {
		s.mux.Close()
		s.server.Close()
	}
}

// delayBuckets double from 125 µs, a round on loopback, to 131 s, a pass over a huge shard.
var delayBuckets = prometheus.ExponentialBuckets(0.000125, 2, 21)

func boolValue(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
