package report

import (
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/internal/report/plot"
)

//go:embed page.html
var layout string

type page struct {
	Title, Command, Version string
	Facts                   []Fact
	Notes                   []string
	Sections                []section
}

type section struct {
	Title, Text string
	Table       table
	Figures     []figure
	Files       []file
}

type figure struct {
	SVG  template.HTML
	File file
}

// file is something to save, held in the page itself.
type file struct {
	Name string
	URL  template.URL
}

func newFile(name, mediaType, content string) file {
	return file{name, template.URL("data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString([]byte(content)))}
}

// draw adds a picture from package plot, which has escaped all its text.
func (s *section) draw(name, svg string) {
	s.Figures = append(s.Figures, figure{template.HTML(svg), newFile(strings.ReplaceAll(name, " ", "-")+".svg", "image/svg+xml", svg)})
}

// attach adds a CSV file.
func (s *section) attach(name string, write func(io.Writer) error) {
	var content strings.Builder
	_ = write(&content) // writing to a Builder cannot fail
	s.Files = append(s.Files, newFile(name, "text/csv;charset=utf-8", content.String()))
}

// WritePage writes the report as HTML.
func (r *Report) WritePage(w io.Writer) error {
	// Parsed here, so that a program that writes no page does not pay for it at its start.
	t, err := template.New("page").Parse(layout)
	if err != nil {
		return err
	}
	p := page{Title: r.title, Command: r.command, Version: r.version}
	for _, f := range r.facts {
		p.Facts = append(p.Facts, Fact{f.Name, output.Printable(f.Value)})
	}
	for _, note := range r.notes {
		p.Notes = append(p.Notes, output.Printable(note))
	}
	for _, s := range []section{r.choice(), r.cost(), r.convergence(), r.support(), r.delays(), r.activity(), r.weights()} {
		if len(s.Figures)+len(s.Table.Groups) > 0 {
			p.Sections = append(p.Sections, s)
		}
	}
	return t.Execute(w, p)
}

func (r *Report) cost() section {
	s := section{Title: "Cost of each accuracy", Text: "What the run had spent at its first certified point within each accuracy of the optimum."}
	if r.compared {
		s.Text = "What each method had spent when it first came within each accuracy of the optimum, its set-up and certificates included."
	}
	if r.hasManySeeds() {
		s.Text += " Figures are medians over the seeds, with the range below."
	}
	if len(r.series) > 1 {
		s.Text += " The least of each kind is in bold."
	}
	if len(r.accuracies) > 0 {
		s.Table = r.costTable()
	}
	return s
}

func (r *Report) convergence() section {
	s := section{Title: "Convergence"}
	switch {
	case r.compared:
		s.Text = "The distance is the objective less the optimum, over the optimum. It is measured from outside, in no method’s time or traffic."
	case r.result.Criterion == "gap":
		s.Text = "The distance is the objective less the best lower bound that the run proved, over the objective. The true distance is no larger."
	default:
		s.Text = "This problem has no duality gap, so the plots show the gradient on which the run stops."
	}
	if r.hasManySeeds() {
		s.Text += " A line is the median over the seeds, and its band their range."
	}
	if len(r.result.Path) > 0 {
		s.Text += " The solves for the values of l1 follow one another."
	}
	if r.hasCost(measure.Time) {
		for _, c := range r.costs() {
			s.draw("distance "+c.name, plot.SVG(r.distanceChart(c)))
		}
		s.attach("samples.csv", r.WriteCSV)
	}
	return s
}

func (r *Report) support() section {
	s := section{Title: "Support", Text: "The coefficients that are not zero at the master. Sparse methods send little once it stops changing."}
	for _, c := range r.costs() {
		if (c.Cost == measure.Time || c.Cost == measure.Epochs) && r.hasCost(c.Cost) {
			s.draw("support "+c.name, plot.SVG(r.supportChart(c)))
		}
	}
	return s
}

func (r *Report) delays() section {
	s := section{Title: "Delays", Text: "A turnaround runs from when a worker could begin on a message until its reply arrives. " +
		"Staleness counts the replies that the master takes from one of a worker’s to its next."}
	if chart := r.tailChart("Turnaround", plot.Axis{Label: strings.ToLower(r.timeName()), Format: seconds}, turnaround); len(chart.Lines) > 0 {
		s.draw("turnaround", plot.SVG(chart))
		s.draw("staleness", plot.SVG(r.tailChart("Staleness", plot.Axis{Label: "replies", Format: quantity}, staleness)))
		s.attach("delays.csv", r.writeDelays)
	}
	return s
}

func (r *Report) activity() section {
	s := section{Title: "Who worked and who waited"}
	workers := 0
	for k, series := range r.series {
		if run := series.Runs[0]; len(run.Activity) > 0 && run.Window > 0 {
			s.draw(fmt.Sprintf("timeline %d", k+1), r.timeline(k).SVG())
			workers = max(workers, len(run.Activity))
		}
	}
	s.Text = "The start of the run"
	if r.hasManySeeds() {
		s.Text = "The start of the first seed’s run"
	}
	if workers == measure.MaxTimelineWorkers {
		s.Text += fmt.Sprintf(", for the first %d workers", workers)
	}
	if len(s.Figures) > 1 {
		s.Text += ", each on its own time scale"
	}
	s.Text += ". On the right is the share of the whole run that a worker was busy."
	return s
}

// choice shows the path, if the run has one.
func (r *Report) choice() section {
	s := section{Title: "Along the path"}
	if len(r.result.Path) == 0 {
		return s
	}
	plotted := largest(maxPlotted, r.result.Models...)
	s.Text = fmt.Sprintf("The %d largest coefficients, in the data’s own units, as l1 falls.", len(plotted))
	s.draw("path", plot.SVG(r.pathChart(plotted)))
	if chart := r.validationChart(); len(chart.Lines) > 0 {
		s.Text += " The validation curve is the loss on rows that took no part in the fit."
		s.draw("validation", plot.SVG(chart))
	}
	s.attach("path.csv", func(w io.Writer) error { return r.writePath(w, plotted) })
	return s
}

func (r *Report) weights() section {
	s := section{Title: "Largest weights", Text: "In the data’s own units."}
	if !r.compared && r.result.Model != nil {
		s.Table = r.weightTable()
	}
	return s
}

// Span returns the columns that a row of the table leaves for its remark.
func (t table) Span(r row) int { return len(t.Head) - 1 - len(r.Cells) }
