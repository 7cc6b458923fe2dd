package cli_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/spyglass/spyglass"
	"github.com/spyglass/spyglass/internal/cli"
)

const fromZero, fromOne = "these rows seem to count from 0", "these rows seem to count from 1"

// indexedRows describes LIBSVM rows of 8 features, whose label follows the second and the fifth.
type indexedRows struct {
	base, rows int
	loss       string // which says what the labels are like; "" for none
	// inner leaves out the first and the last feature, so that the range of the indices tells nothing.
	inner bool
}

func (r indexedRows) write(t *testing.T, name string) string {
	random := rand.New(rand.NewPCG(uint64(r.rows), 1))
	var text []byte
	for range r.rows {
		var x [8]float64
		var pairs string
		for j := range x {
			x[j] = random.NormFloat64()
			if !r.inner || j > 0 && j < len(x)-1 {
				pairs += fmt.Sprintf(" %d:%.3f", r.base+j, x[j])
			}
		}
		y := 2*x[1] - x[4] + random.NormFloat64()/2
		label := map[string]string{"squared": fmt.Sprint(y), "logistic": fmt.Sprint(y > 0), "multinomial": fmt.Sprint(y > -1, "-", y > 1)}[r.loss]
		text = fmt.Appendln(text, strings.TrimSpace(label+pairs))
	}
	if err := os.WriteFile(name, text, 0o666); err != nil {
		t.Fatal(err)
	}
	return name
}

// shiftWarning runs a command with --json, and returns its warning about indices, or "".
func shiftWarning(t *testing.T, command string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	var summary struct{ Warnings []string }
	if status := cli.Main(strings.Fields(command+" --json --quiet"), nil, &stdout, &stderr); status != 0 || json.Unmarshal(stdout.Bytes(), &summary) != nil {
		t.Fatalf("%s: status %d: %s", command, status, &stderr)
	}
	found := regexp.MustCompile(`these rows seem to count from \d`).FindString(strings.Join(summary.Warnings, "\n"))
	if !strings.Contains(stderr.String(), found) {
		t.Errorf("%s: standard error lacks the warning: %s", command, &stderr)
	}
	return found
}

func TestIndicesShiftedByOneAreNoticed(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, loss := range []string{"logistic", "squared", "multinomial"} {
		for base, shifted := range []string{fromOne, fromZero} {
			train := indexedRows{base: base, rows: 300, loss: loss}.write(t, "train")
			shiftWarning(t, "fit --l1 0.01 --out model --loss "+loss+" "+train)
			for rows, want := range map[indexedRows]string{
				{base: 1 - base, rows: 150, loss: loss}:              shifted,
				{base: 1 - base, rows: 150, loss: loss, inner: true}: shifted,
				{base: 1 - base, rows: 5}:                            shifted,
				{base: base, rows: 150, loss: loss}:                  "",
				{base: base, rows: 150, loss: loss, inner: true}:     "",
				{base: base, rows: 150}:                              "",
				{base: base, rows: 1, loss: loss}:                    "",
				{base: base, rows: 3, loss: loss, inner: true}:       "",
			} {
				if got := shiftWarning(t, "predict model "+rows.write(t, "test")); got != want {
					t.Errorf("trained from %d, with %+v: got %q, want %q", base, rows, got, want)
				}
			}
		}
	}
}

func TestAShiftIsNoticedWithAnOlderModelInValidationAndFromGo(t *testing.T) {
	t.Chdir(t.TempDir())
	const older = `{"format": 1, "loss": "squared", "max_index": 8, "coefficients": [{"indices": [2, 5], "values": [2, -1]}]}`
	if err := os.WriteFile("older", []byte(older), 0o666); err != nil {
		t.Fatal(err)
	}
	m, err := spyglass.LoadModel("older")
	if err != nil {
		t.Fatal(err)
	}
	train := indexedRows{base: 1, rows: 300, loss: "squared"}.write(t, "train")
	for base, want := range []string{fromZero, ""} {
		test := indexedRows{base: base, rows: 150, loss: "squared"}.write(t, "test")
		for _, command := range []string{"predict older ", "fit --loss squared --path 4 " + train + " --validate "} {
			if got := shiftWarning(t, command+test); got != want {
				t.Errorf("%s, from %d: got %q, want %q", command, base, got, want)
			}
		}
		rows, err := m.ReadFiles(test)
		if got := strings.Join(m.Warnings(rows), ""); err != nil || !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("Model.Warnings, from %d: got %q, %v", base, got, err)
		}
	}
}

func TestARareFeatureAtEitherEndIsNoShift(t *testing.T) {
	t.Chdir(t.TempDir())
	for base, rare := range []string{"8:1\n", "0:1\n"} {
		shiftWarning(t, "fit --out model "+indexedRows{base: base, rows: 300, loss: "logistic"}.write(t, "train"))
		rows, _ := os.ReadFile(indexedRows{base: base, rows: 300, inner: true}.write(t, "test"))
		if err := os.WriteFile("test", append(rows, strings.Repeat(rare, 4)...), 0o666); err != nil {
			t.Fatal(err)
		}
		if got := shiftWarning(t, "predict model test"); got != "" {
			t.Errorf("trained from %d: got %q", base, got)
		}
	}
}
