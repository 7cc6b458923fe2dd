package monitor

import (
	"crypto/rand"
	_ "embed"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/report/plot"
	"github.com/spyglass/spyglass/internal/report/progress"
)

//go:embed page.html
var pageSource string

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"duration": func(d time.Duration) string { return progress.Duration(d.Seconds()) },
		"bytes":    progress.Bytes,
	}).Parse(pageSource))
})

type page struct {
	*Status
	Job, Nonce string
	Tol        float64
	Missing    []int
	Charts     []template.HTML
}

// servePage writes the whole page, whose script fetches it again each second.
func (m *Master) servePage(w http.ResponseWriter, _ *http.Request) {
	p := page{Status: m.status.Load(), Job: m.job, Tol: m.tol, Nonce: rand.Text()}
	for i, shard := range p.Shards {
		if shard.State == Missing {
			p.Missing = append(p.Missing, i)
		}
	}
	m.mu.Lock()
	history := slices.Clone(m.history)
	m.mu.Unlock()
	if len(history) > 0 && p.Certified && p.Time >= history[len(history)-1].Time {
		history = append(history, p.Progress)
	}
	if len(history) > 0 {
		gap := chart("Convergence", plot.Axis{Label: "gap over objective", Log: true}, history, func(at job.Progress) float64 { return at.Error })
		gap.YMark = &plot.Mark{At: m.tol, Label: "tolerance"}
		support := chart("Support", plot.Axis{Label: "non-zeros", FromZero: true}, history, func(at job.Progress) float64 { return float64(at.Nonzeros) })
		p.Charts = []template.HTML{template.HTML(plot.SVG(gap)), template.HTML(plot.SVG(support))}
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Security-Policy", fmt.Sprintf("default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; script-src 'nonce-%s'", p.Nonce))
	_ = pageTemplate().Execute(w, p) // it fails only if the reader has gone
}

func chart(title string, y plot.Axis, history []job.Progress, value func(job.Progress) float64) plot.Chart {
	var line plot.Line
	for _, at := range history {
		line.Points = append(line.Points, plot.Point{X: at.Time.Seconds(), Y: value(at)})
	}
	return plot.Chart{Title: title, X: plot.Axis{Label: "seconds since the master started", FromZero: true}, Y: y, Lines: []plot.Line{line}}
}
