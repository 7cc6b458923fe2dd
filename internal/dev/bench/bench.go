// Package bench is the benchmark: Spyglass beside its peers, in one run, as ratios.
package bench

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

// Command is the program's flags.
type Command struct {
	program.Flags
	Only   []string `enum:"time,traffic,delays,path,scale" default:"time,traffic,delays,path,scale" help:"The groups of measures to take."`
	Runs   int      `default:"5" help:"Take the median of this many runs."`
	Python string   `default:"/usr/bin/python3" help:"A Python that has scikit-learn."`
}

// bench is one run of the benchmark.
type bench struct {
	Command
	log      io.Writer
	dir      string // scratch: the programs, uncompressed data, models
	optima   map[string]reference.Optimum
	measures []measure
	timings  []timing
}

// Run takes the measures and prints them. It fails if a "must" is missed.
func (c *Command) Run(s program.Streams) error {
	optima, err := reference.Optima(reference.Dir())
	if err != nil {
		return usage.Errorf("%w; set SPYGLASS_DATA to the reference data", err)
	}
	if c.Runs < 1 {
		return usage.Errorf("--runs is %d; give 1 or more", c.Runs)
	}
	for _, tool := range []string{gnuTime, "taskset", "liblinear-train", "Rscript", c.Python} {
		if _, err := exec.LookPath(tool); err != nil && (tool == gnuTime || slices.Contains(c.Only, "time")) {
			return usage.Errorf("%w; on Debian: apt-get install time liblinear-tools python3-sklearn r-cran-glmnet", err)
		}
	}
	b := &bench{Command: *c, log: s.Err, optima: optima}
	b.dir, err = os.MkdirTemp("", "spyglass-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if _, err := execute(filepath.Join(reference.Root(), "scripts", "build"), b.dir); err != nil {
		return err
	}
	groups := map[string]func() error{"time": b.speed, "traffic": b.traffic, "delays": b.delays, "path": b.path, "scale": b.scale}
	for _, name := range c.Only {
		if err := groups[name](); err != nil {
			return err
		}
	}
	return b.print(s.Out)
}

func (b *bench) say(format string, args ...any) { fmt.Fprintf(b.log, format+"\n", args...) }

func (b *bench) scratch(name string) string { return filepath.Join(b.dir, name) }

// measure is one row of the table of targets.
type measure struct {
	name, detail string
	value        float64
	unit         string // "×" counts upward; any other unit, downward
	must, aim    float64
}

func (m measure) reaches(target float64) bool {
	if m.unit == "×" {
		return m.value >= target
	}
	return m.value <= target
}

func (b *bench) add(m measure) {
	b.say("%s: %.3g%s", m.name, m.value, m.unit)
	b.measures = append(b.measures, m)
}

func (b *bench) print(w io.Writer) error {
	fmt.Fprintf(w, "%s, %d cores, %s/%s; medians of %d runs\n\n", processor(), runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, b.Runs)
	fmt.Fprint(w, "| measure | result | must | aim | met | from |\n|---|---|---|---|---|---|\n")
	missed := 0
	for _, m := range b.measures {
		met, aim := "must", ""
		if m.aim != 0 {
			aim = fmt.Sprintf("%g%s", m.aim, m.unit)
		}
		if !m.reaches(m.must) {
			met, missed = "MISSED", missed+1
		} else if m.aim != 0 && m.reaches(m.aim) {
			met = "aim"
		}
		fmt.Fprintf(w, "| %s | %.3g%s | %g%s | %s | %s | %s |\n", m.name, m.value, m.unit, m.must, m.unit, aim, met, m.detail)
	}
	if len(b.timings) > 0 {
		fmt.Fprint(w, "\n| problem | program | tolerance | error | wall s | CPU s | peak MB |\n|---|---|---|---|---|---|---|\n")
	}
	for _, t := range b.timings {
		memory := ""
		if t.megabytes > 0 {
			memory = fmt.Sprintf("%.0f", t.megabytes)
		}
		fmt.Fprintf(w, "| %s | %s | %g | %.0e | %.3f | %.3f | %s |\n", t.problem, t.program, t.tolerance, max(t.excess, 0), t.wall, t.cpu, memory)
	}
	if missed > 0 {
		return fmt.Errorf("%d of the targets that must hold were missed", missed)
	}
	return nil
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(info)) {
		if name, ok := strings.CutPrefix(line, "model name"); ok {
			return strings.Trim(name, " \t:\n")
		}
	}
	return "unknown processor"
}
