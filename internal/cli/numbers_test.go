package cli_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
)

// The optima are from R's lm and glm, HiGHS, scikit-learn and an active-set Newton solver.
func TestAwkwardNumbersReachTheirKnownOptima(t *testing.T) {
	// No case needs a third of this. First-order methods need tens of thousands.
	const maxEpochs = 1000
	list := reference.File(t, "../cases/numbers/optima.tsv")
	text, err := os.ReadFile(list)
	must(t, err)
	t.Chdir(filepath.Dir(list))
	cases := append(strings.Split(strings.TrimSpace(string(text)), "\n")[1:],
		"stamps\tstamps.svm\t--l1 0.01 --no-intercept\t0.446401755",
		"sites\tsites.csv\t--penalty-factors sites.factors --l1 0.01\t0.43992709",
		"adaptive\tadaptive.csv\t--loss squared --penalty-factors adaptive.factors\t0.2070775",
		"regions\tnested-regions.csv\t--loss squared --weight w --l1 1e-8\t0.1405845",
	)
	for _, line := range cases {
		fields := strings.Split(line, "\t")
		want, err := strconv.ParseFloat(fields[3], 64)
		must(t, err)
		for _, command := range []string{"fit", "sim --workers 4"} {
			args := append(strings.Fields(command+" "+fields[1]+" "+fields[2]), "--out", filepath.Join(t.TempDir(), "model.json"))
			got := trained(t, 0, args...)
			if math.Abs(got.Objective-want) > job.DefaultTol*want || got.Epochs > maxEpochs || got.Criterion != "gap" {
				t.Errorf("%s, %s: got %+v, want the objective %v", fields[0], command, got, want)
			}
			if named := strings.Contains(strings.Join(got.Warnings, ""), `"site=s5"`); named != (fields[0] == "sites") {
				t.Errorf("%s, %s: the warnings are %q", fields[0], command, got.Warnings)
			}
		}
	}
}
