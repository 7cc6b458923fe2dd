package model

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
)

// liblinearPredict returns the lines that liblinear-predict writes for the rows.
func liblinearPredict(t *testing.T, m *Model, rows string, flags ...string) []string {
	t.Helper()
	tool, err := exec.LookPath("liblinear-predict")
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%v; install liblinear-tools", err)
	} else if err != nil {
		t.Skipf("skipped for lack of liblinear-tools: %v", err)
	}
	dir := t.TempDir()
	in, exported, out := filepath.Join(dir, "rows"), filepath.Join(dir, "model"), filepath.Join(dir, "out")
	if err := errors.Join(os.WriteFile(in, []byte(rows), 0o666), output.Write(exported, m.WriteLIBLINEAR)); err != nil {
		t.Fatal(err)
	}
	if log, err := exec.Command(tool, append(flags, in, exported, out)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, log)
	}
	text, err := os.ReadFile(out)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

func TestLIBLINEARPredictsWhatWeDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	// Some rows are empty, so they tie without an intercept; others have unseen features.
	var rows strings.Builder
	for range 300 {
		rows.WriteString("1")
		for j := 1 + random.IntN(20); j <= 15; j += 1 + random.IntN(4) {
			fmt.Fprintf(&rows, " %d:%g", j, random.NormFloat64())
		}
		rows.WriteString("\n")
	}
	for _, c := range []struct {
		loss, labels string
		vectors      int
	}{
		{"logistic", "0 1", 1}, {"logistic", "-1 +1", 1}, {"squared-hinge", "1.0 2.0", 1}, {"hinge", "-1 1", 1},
		{"multinomial", "1 2 3", 3}, {"multinomial", "0 1", 2}, {"squared", "", 1},
	} {
		for _, intercept := range []float64{0, 1} {
			vectors := make([]Coefficients, c.vectors)
			for k := range vectors {
				vectors[k] = Coefficients{
					Intercept: intercept * random.NormFloat64(),
					Indices:   []uint32{uint32(1 + k), 5, 8, 11},
					Values:    []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()},
				}
			}
			m := New(data.Schema{Labels: strings.Fields(c.labels), MaxIndex: 12}, c.loss, vectors)
			scores := m.Scores(examples(t, m, rows.String()))
			classes, want := m.Classes(scores), append([]float64(nil), scores[0]...)
			for row, class := range classes {
				want[row], _ = strconv.ParseFloat(m.Labels[class], 64)
			}
			lines := liblinearPredict(t, m, rows.String())
			for row := range want {
				if got, err := strconv.ParseFloat(lines[row], 64); err != nil || math.Abs(got-want[row]) > 1e-12 {
					t.Fatalf("%+v, intercept %g, row %d: LIBLINEAR predicts %s, and we %g", c, intercept, row, lines[row], want[row])
				}
			}
			if (c.loss == "logistic" || c.loss == "multinomial") && len(m.Labels) == 2 {
				p, err := m.Probabilities(scores)
				if err != nil {
					t.Fatal(err)
				}
				for row, line := range liblinearPredict(t, m, rows.String(), "-b", "1")[1:] {
					if got, err := strconv.ParseFloat(strings.Fields(line)[1], 64); err != nil || !(math.Abs(got-p[1][row]) <= 1e-5) {
						t.Fatalf("%+v, row %d: LIBLINEAR's probability is %g, and ours %g", c, row, got, p[1][row])
					}
				}
			}
		}
	}
}

func TestModelsThatLIBLINEARCannotHoldAreRefused(t *testing.T) {
	for _, c := range []struct {
		labels string
		index  uint32
	}{{"ham spam", 1}, {"0.5 1", 1}, {"0 1", 0}, {"0 1", math.MaxUint32}} {
		m := New(data.Schema{Labels: strings.Fields(c.labels)}, "logistic", []Coefficients{{Indices: []uint32{c.index}, Values: []float64{1}}})
		var text bytes.Buffer
		if err := m.WriteLIBLINEAR(&text); !errors.Is(err, usage.Err) || text.Len() > 0 {
			t.Errorf("%+v: got %v after %d bytes", c, err, text.Len())
		}
	}
}
