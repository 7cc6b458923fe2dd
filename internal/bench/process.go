package bench

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/output"
)

// gnuTime measures peak memory. The figure that the kernel keeps for a child
// of this process would include this process's own.
const gnuTime = "/usr/bin/time"

// cost is what a process took.
type cost struct{ wall, cpu, megabytes float64 }

// finished is a process that succeeded.
type finished struct {
	cost
	stdout []byte
}

func execute(argv ...string) (finished, error) {
	var stdout, stderr bytes.Buffer
	command := exec.Command(gnuTime, append([]string{"-f", "\n%M"}, argv...)...)
	command.Stdout, command.Stderr = &stdout, &stderr
	began := time.Now()
	if err := command.Run(); err != nil {
		return finished{}, fmt.Errorf("%s: %w\n%s", strings.Join(argv, " "), err, &stderr)
	}
	wall, state, words := time.Since(began), command.ProcessState, strings.Fields(stderr.String())
	kibibytes, err := strconv.ParseFloat(words[len(words)-1], 64)
	return finished{cost{wall.Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), kibibytes * 1024 / 1e6}, stdout.Bytes()}, err
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// repeat returns the median cost of running the command.
func (b *bench) repeat(argv []string) (cost, error) {
	var wall, cpu, memory []float64
	for range b.Runs {
		f, err := execute(argv...)
		if err != nil {
			return cost{}, err
		}
		wall, cpu, memory = append(wall, f.wall), append(cpu, f.cpu), append(memory, f.megabytes)
	}
	return cost{median(wall), median(cpu), median(memory)}, nil
}

// spyglass returns the command line for training quietly, with a summary.
func (b *bench) spyglass(command string, args ...string) []string {
	return slices.Concat([]string{b.scratch("spyglass"), command, "--json", "--quiet"}, args)
}

// summary runs spyglass once.
func summary(argv []string) (s job.Summary, c cost, err error) {
	f, err := execute(argv...)
	if err != nil {
		return s, c, err
	}
	err = json.Unmarshal(f.stdout, &s)
	return s, f.cost, err
}

// problem returns the uncompressed data of a problem with a known optimum, followed by its flags.
func (b *bench) problem(name string) ([]string, error) {
	o, ok := b.optima[name]
	if !ok {
		return nil, fmt.Errorf("optima.tsv has no problem named %q", name)
	}
	path := b.scratch(strings.TrimSuffix(filepath.Base(o.Data), ".gz"))
	args := append([]string{path}, o.Flags...)
	if _, err := os.Stat(path); err == nil {
		return args, nil
	}
	return args, output.Write(path, func(w io.Writer) error {
		file, err := os.Open(o.Data)
		if err != nil {
			return err
		}
		defer file.Close()
		plain, err := gzip.NewReader(file)
		if err == nil {
			_, err = io.Copy(w, plain)
		}
		return err
	})
}

// setting returns the value of a flag among args, or zero.
func setting(args []string, flag string) float64 {
	if at := slices.Index(args, flag); at >= 0 {
		value, _ := strconv.ParseFloat(args[at+1], 64)
		return value
	}
	return 0
}
