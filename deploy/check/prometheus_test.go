package check

import (
	"encoding/json"
	"net"
	neturl "net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func freeAddress(t *testing.T) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer l.Close()
	return l.Addr().String()
}

func read(t *testing.T, file string) string {
	content, err := os.ReadFile(filepath.Join(root, "deploy/monitoring", file))
	must(t, err)
	return string(content)
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	run(t, "promtool", "check", "config", root+"/deploy/monitoring/prometheus.yaml")
	run(t, "promtool", "test", "rules", root+"/deploy/monitoring/alerts_test.yaml")
}

func TestPrometheusScrapesARunForEveryPanelAndAlert(t *testing.T) {
	dir, data := t.TempDir(), generate(t, 2)
	keys := filepath.Join(dir, "keys")
	run(t, bin+"/spyglass", "keygen", "--out", keys)
	member := func(name string, args ...string) (*process, string) {
		p := start(t, exec.Command(filepath.Join(bin, name), append(args, "--metrics=127.0.0.1:0", "--credentials", keys)...))
		return p, p.waitForLog(`url=http://(\S+)/`)
	}
	// This job outlasts the test, which stops it.
	master, masterPort := member("master", "--listen=127.0.0.1:0", "--shards=2", "--checkpoint", dir, "--path=10000", "--cv=100")
	address := master.waitForLog(`listening address=(\S+)`)
	_, workerPort := member("worker", "--master", address, "--shard=0", "--data", data)
	member("worker", "--master", address, "--shard=1", "--data", data)
	master.waitUntil("a certificate", func() bool { return metric("http://"+masterPort, "gap") >= 0 })
	for _, port := range []string{masterPort, workerPort} {
		metrics := get("http://" + port + "/metrics")
		if !strings.Contains(metrics, "spyglass_") {
			t.Fatalf("%s serves no metrics to lint: %q", port, metrics)
		}
		lint := exec.Command("promtool", "check", "metrics")
		lint.Stdin = strings.NewReader(metrics)
		output(t, lint)
	}

	config := strings.NewReplacer("127.0.0.1:7071", masterPort+`", "`+workerPort, "alerts.yaml", root+"/deploy/monitoring/alerts.yaml").Replace(read(t, "prometheus.yaml"))
	config += "    scheme: https\n    tls_config: {ca_file: keys/ca.crt, cert_file: keys/tls.crt, key_file: keys/tls.key, server_name: spyglass}\n"
	must(t, os.WriteFile(filepath.Join(dir, "prometheus.yaml"), []byte(config), 0o666))
	api := freeAddress(t)
	prometheus := start(t, exec.Command("prometheus", "--config.file", dir+"/prometheus.yaml", "--storage.tsdb.path", dir+"/tsdb", "--web.listen-address", api))

	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	must(t, json.Unmarshal([]byte(read(t, "dashboard.json")), &dashboard))
	queries := append(regexp.MustCompile(`spyglass_\w+`).FindAllString(read(t, "alerts.yaml"), -1), "sum(up) == 2", "spyglass_workers_alive == 2")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$master", masterPort, "$__rate_interval", "1m").Replace(target.Expr))
		}
	}
	for _, query := range queries {
		prometheus.waitUntil("an answer to "+query, func() bool {
			return strings.Contains(get("http://"+api+"/api/v1/query?query="+neturl.QueryEscape(query)), `"value":`)
		})
	}
}
