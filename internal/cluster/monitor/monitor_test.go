package monitor

import (
	"crypto/tls"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/credentials"
	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/job"
)

func newRunningMaster() *Master {
	m, odd := NewMaster("job", 1e-4), Peer{Name: "<img src=x>"}
	var p job.Progress
	for k := range 5 * maxHistory {
		p = job.Progress{Time: time.Duration(k) * time.Second, Certified: true, Error: 1 / float64(k+1)}
		m.Observe(job.Event{Kind: job.Certificate, Progress: p})
	}
	m.Publish(&Status{Progress: p, Phase: Ended, Reason: odd.Name, Shards: []Shard{{Peer: odd, State: Idle}}, Spares: []Spare{{Peer: odd}}, Checkpoints: new(Checkpoints)})
	return m
}

// request makes a request as if from another machine; it opens no socket.
func request(m *Master, public bool, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	m.routes(public).ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w
}

func TestPeersTextStaysText(t *testing.T) {
	m := newRunningMaster()
	if page := request(m, true, "/").Body.String(); strings.Count(page, "&lt;img src=x&gt;") != 3 || !strings.Contains(page, "Convergence") || !strings.Contains(page, "</html>") {
		t.Errorf("the page is:\n%s", page)
	}
	if metrics := request(m, true, "/metrics").Body.String(); strings.Contains(metrics, "img") || !strings.Contains(metrics, "spyglass_workers_alive 1") {
		t.Errorf("the metrics are:\n%s", metrics)
	}
	if n := len(m.history); n < maxHistory/2 || n > maxHistory || m.history[0].Time != 0 {
		t.Errorf("the history has %d certificates, from %v", n, m.history[0].Time)
	}
}

func TestOtherMachinesNeedCredentialsForAllButProbes(t *testing.T) {
	m := newRunningMaster()
	for path, want := range map[string]int{"/": 403, "/metrics": 403, "/healthz": 200, "/readyz": 200} {
		if got := request(m, false, path).Code; got != want {
			t.Errorf("%s answers %d, want %d", path, got, want)
		}
	}
	dir := t.TempDir()
	if err := credentials.Generate(dir, time.Now().Add(time.Hour)); err != nil {
		t.Fatal(err)
	}
	set, err := credentials.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	if err := m.Serve(Config{Address: "127.0.0.1:0"}, network.Policy{Credentials: set}, slog.New(slog.DiscardHandler)); err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	noCertificate := set.Client()
	noCertificate.Certificates = nil
	for config, want := range map[*tls.Config]bool{set.Client(): true, noCertificate: false} {
		client := http.Client{Transport: &http.Transport{TLSClientConfig: config}}
		response, err := client.Get("https://" + m.mux.Addr().String() + "/metrics")
		if err == nil {
			response.Body.Close()
		}
		if got := err == nil && response.StatusCode == http.StatusOK; got != want {
			t.Errorf("with %d certificates: %v", len(config.Certificates), err)
		}
	}
}
