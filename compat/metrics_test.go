package compat

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

var (
	typeLine   = regexp.MustCompile(`(?m)^# TYPE (\S+) (\S+)`)
	sampleLine = regexp.MustCompile(`(?m)^(\w+)(\{.*\})? `)
	label      = regexp.MustCompile(`(\w+)="((?:[^"\\]|\\.)*)"`)
	// certified matches the metrics that come with the first certificate. Any one will do,
	// so that a renamed metric is reported and not waited for.
	certified = regexp.MustCompile(`(?m)^spyglass_(objective|gap|support) `)
)

// A site is a process's --metrics port.
type site struct {
	*process
	url string
}

func siteOf(p *process) site {
	p.t.Helper()
	return site{p, p.says(`url=(http://127\.0\.0\.1:\d+)/`)}
}

func (s site) get(route string) (*http.Response, string) {
	s.t.Helper()
	client := http.Client{Timeout: processTimeout}
	answer, err := client.Get(s.url + route)
	if err != nil {
		s.t.Fatalf("%s\n%v\n%s", s.name, err, &s.stderr)
	}
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	must(s.t, err)
	return answer, string(body)
}

func (s site) waitUntilReady() {
	s.t.Helper()
	s.until("becoming ready", func() bool {
		answer, _ := s.get("/readyz")
		return answer.StatusCode != http.StatusServiceUnavailable
	})
}

// addServed adds how each route answers, and every metric's name, type and labels.
func (s site) addServed(served set, who string) {
	s.t.Helper()
	for _, route := range []string{"/", "/metrics", "/healthz", "/readyz"} {
		answer, _ := s.get(route)
		media, _, _ := strings.Cut(answer.Header.Get("Content-Type"), ";")
		served[fmt.Sprintf("%s answering %d with %s, on %s", route, answer.StatusCode, media, who)] = true
	}
	_, metrics := s.get("/metrics")
	for _, match := range typeLine.FindAllStringSubmatch(metrics, -1) {
		served[fmt.Sprintf("the %s %s, on %s", match[2], match[1], who)] = true
	}
	for _, sample := range sampleLine.FindAllStringSubmatch(metrics, -1) {
		for _, pair := range label.FindAllStringSubmatch(sample[2], -1) {
			selector := pair[1]
			if selector == "direction" || selector == "shard" { // queries select by their values
				selector = pair[0]
			}
			served[fmt.Sprintf("%s{%s}, on %s", sample[1], selector, who)] = true
		}
	}
}

// served returns what masters and workers serve, both while they wait and while they train.
func served(s shell) set {
	const metrics = " --metrics=127.0.0.1:0"
	all := set{}

	// This listener never answers, so its worker never has a master.
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(s.t, err)
	s.t.Cleanup(func() { silent.Close() })
	lonely := s.worker(0, "--data=text --master="+silent.Addr().String()+metrics)
	siteOf(lonely).addServed(all, "a worker without a master")

	// The job has a million fits, so it is still training when the test ends.
	process, address := s.master("--path=10000 --cv=100 --checkpoint=checkpoint" + metrics)
	master := siteOf(process)
	master.addServed(all, "a master without workers")
	workers := s.workers("--data=text --master=" + address + metrics)
	master.waitUntilReady()
	master.until("a certificate in its metrics", func() bool {
		_, metrics := master.get("/metrics")
		return certified.MatchString(metrics)
	})
	master.addServed(all, "a training master")
	worker := siteOf(workers[0])
	worker.waitUntilReady()
	worker.addServed(all, "a training worker")
	return all
}

func TestEveryMetricAndRouteIsServed(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		// Each cluster has a subtest, whose end stops it.
		var before, after set
		ok := t.Run("release", func(t *testing.T) {
			old, _ := shells(t, release)
			before = served(old)
		}) && t.Run("checkout", func(t *testing.T) {
			_, now := shells(t, release)
			after = served(now)
		})
		if ok {
			checkKept(t, "monitoring", before, after)
		}
	})
}
