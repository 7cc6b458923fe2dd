package cli_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
)

// trained runs a command that trains, which must exit with status, and returns its summary.
func trained(t *testing.T, status int, args ...string) (s job.Summary) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if got := cli.Main(append(args, "--json"), nil, &stdout, &stderr); got != status {
		t.Fatalf("%v: exit %d, want %d\n%s", args, got, status, &stderr)
	}
	if err := json.Unmarshal(stdout.Bytes(), &s); err != nil {
		t.Fatalf("%v printed %q: %v", args, &stdout, err)
	}
	return s
}

func trainReference(t *testing.T, command, name string, flags ...string) (job.Summary, reference.Optimum) {
	t.Helper()
	o := reference.Problem(t, name)
	return trained(t, 0, slices.Concat([]string{command, o.Data}, o.Flags, flags)...), o
}

func TestFitReachesTheKnownOptimaWithValidGaps(t *testing.T) {
	for _, name := range strings.Fields(`heart rcv1-sparse rcv1-mid rcv1-l1 rcv1-intercept imdb-sparse imdb-l1 madelon-7 madelon-1
		madelon-raw a9a housing abalone colon-lasso rcv1-lasso rcv1-sqhinge dna-multinomial dna-grouped rcv1-group a1a-tv`) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, o := trainReference(t, "fit", name, "--tol", "1e-8")
			// Coefficients at the edge of zero can move a large count by a few.
			if math.Abs(s.Objective/o.Objective-1) > 1e-7 || o.Nonzeros >= 0 && max(s.Nonzeros-o.Nonzeros, o.Nonzeros-s.Nonzeros) > o.Nonzeros/200 {
				t.Errorf("got %+v, want %+v", s, o)
			}
			if !reference.Long && strings.HasSuffix(o.Data, ".gz") {
				return
			}
			for _, run := range [][2]string{{"fit", "0.5"}, {"sim", "1e-1"}, {"fit", "1e-2"}, {"sim", "1e-3"}} {
				if s, _ := trainReference(t, run[0], name, "--tol", run[1]); s.Objective-o.Objective > s.Gap+1e-11*o.Objective {
					t.Errorf("%v: the gap is %g, and the true distance %g", run, s.Gap, s.Objective-o.Objective)
				}
			}
		})
	}
}

// Bytes and virtual time are counted, not timed, so they can be tested. Each
// budget is about 15% above the measured traffic.
func TestTrafficStaysWithinItsBudget(t *testing.T) {
	for name, budget := range map[string]int64{"rcv1-sparse": 35.5e3, "rcv1-l1": 412e3, "imdb-sparse": 209e3, "imdb-l1": 1380e3} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, _ := trainReference(t, "sim", name, "--workers", "8")
			if traffic := s.BytesUp + s.BytesDown; traffic > budget {
				t.Errorf("%d bytes, over %d", traffic, budget)
			} else if 2*traffic < budget {
				t.Errorf("%d bytes, under half of %d; check the counting, or lower the budget", traffic, budget)
			}
		})
	}
}

func TestNotWaitingForAStragglerHalvesTheVirtualTime(t *testing.T) {
	byDefault, _ := trainReference(t, "sim", "rcv1-l1", "--delay", "straggler:10")
	waitingForAll, _ := trainReference(t, "sim", "rcv1-l1", "--delay", "straggler:10", "--patience", "inf")
	if byDefault.VirtualSeconds == 0 || waitingForAll.VirtualSeconds < 2*byDefault.VirtualSeconds {
		t.Errorf("%v s against %v s", byDefault.VirtualSeconds, waitingForAll.VirtualSeconds)
	}
}

func TestRealDataTrainsGoodModels(t *testing.T) {
	if !reference.Long {
		t.Skip("needs the build tag long")
	}
	out := filepath.Join(t.TempDir(), "model.json")
	for _, c := range []struct {
		train, test string
		flags       []string
		classes     int
		accuracy    float64
	}{
		{"imdb.svm.gz", "imdb.test.svm.gz", []string{"--cv", "5"}, 2, 0.88},
		{"news20.svm.bz2", "news20.svm.bz2", []string{"--loss", "multinomial", "--l1", "2e-3"}, 20, 0.6},
	} {
		trained(t, 0, slices.Concat([]string{"fit", reference.File(t, c.train), "--out", out}, c.flags)...)
		m, err := model.Load(out)
		if err != nil {
			t.Fatal(err)
		}
		table, err := read.Files([]string{reference.File(t, c.test)}, data.Options{})
		if err != nil {
			t.Fatal(err)
		}
		examples, err := m.Examples(table)
		if err != nil {
			t.Fatal(err)
		}
		if got := m.Evaluate(examples, m.Scores(examples)); len(m.Labels) != c.classes || got.Accuracy < c.accuracy {
			t.Errorf("%s: %d classes, %v", c.train, len(m.Labels), got)
		}
	}
}

func TestALimitExits3WithAMarkedModel(t *testing.T) {
	out := filepath.Join(t.TempDir(), "model.json")
	s := trained(t, 3, "sim", "--max-epochs", "4", "--l1", "1e-3", "--out", out)
	if m, err := model.Load(out); err != nil || m.Status != "limit" || s.Status != "limit" || m.Nonzeros() != s.Nonzeros || s.Nonzeros == 0 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestASignalKeepsTheBestModel(t *testing.T) {
	out := filepath.Join(t.TempDir(), "model.json")
	log, stderr := io.Pipe()
	go func() {
		// The first line of progress means that there is a model to keep.
		bufio.NewReader(log).ReadString('\n')
		self, _ := os.FindProcess(os.Getpid())
		self.Signal(os.Interrupt)
		self.Signal(os.Interrupt) // as timeout(1) does
		io.Copy(io.Discard, log)
	}()
	status := cli.Main([]string{"sim", "--method", "dave-pg", "--l1", "1e-6", "--tol", "1e-12", "--max-epochs", "20000", "--out", out}, nil, io.Discard, stderr)
	stderr.Close()
	if m, err := model.Load(out); err != nil || status != 130 || m.Status != "interrupted" {
		t.Errorf("exit %d, %v", status, err)
	}
}

func TestBadTrainingFlagsAreRefusedWithARemedy(t *testing.T) {
	files := map[string]string{"d.svm": "1 1:1\n-1 2:1\n1 3:1\n", "overlap": "1 2\n2 3\n", "far": "9 1\n", "word": "1 much\n"}
	var cases []fileCase
	for flags, message := range map[string]string{
		"missing.svm --out no/such/model.json":      "no/such",
		"d.svm --out d.svm":                         "d.svm",
		"missing.svm --penalty tv --method qn-spy":  "qn-spy cannot take the tv penalty; use --method fista",
		"missing.svm --method sgd":                  "choose from qn-spy",
		"missing.svm --l1 1 --l1-frac 0.1":          "give one of them",
		"missing.svm --l1=-1":                       "--l1 is -1",
		"missing.svm --l2 NaN":                      "--l2 is NaN",
		"missing.svm --tol 0":                       "--tol is 0",
		"missing.svm --max-time soon":               "such as 90s",
		"missing.svm --pi 0.1":                      "--pi has no effect on qn-spy",
		"missing.svm --penalty group":               "--group-size K or --groups",
		"missing.svm --cv 1":                        "--cv is 1",
		"missing.svm --select 1se":                  "add --cv K",
		"missing.svm --workers=-2":                  "number of workers is -2",
		"missing.svm --class-weight 3":              "LABEL=WEIGHT",
		"missing.svm --penalty-factors word":        "word:1:",
		"d.svm --class-weight 7=2":                  `label "7", which is not in the data`,
		"d.svm --penalty group --groups overlap":    "groups may not overlap",
		"d.svm --penalty-factors far":               `feature "9"`,
		"d.svm --features 2":                        "raise it to 3",
		"d.svm --cv 5":                              "only 3 rows",
		"d.svm --features 4000000000 --method ista": "use qn-spy",
	} {
		cases = append(cases, fileCase{command: "fit " + flags, status: 2, stderr: message})
	}
	cases = append(cases, fileCase{command: "sim --delay straggler", status: 2, stderr: "straggler:K"})
	runWithFiles(t, files, cases)
}

func TestInitMatchesCSVFeaturesByNameAndUnevenScalesAreNoted(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"old.csv": "rooms,area,y\n1,30000,2\n2,10000,5\n3,50000,5\n5,20000,11\n",
		"new.csv": "area,city,rooms,y\n30000,a,1,2\n10000,a,2,5\n50000,a,3,5\n20000,a,5,11\n",
	} {
		if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	flags := []string{"--loss", "squared", "--standardize", "--l1", "0.1"}
	trained(t, 0, append([]string{"fit", "old.csv", "--out", "old.json", "--tol", "1e-10"}, flags...)...)
	if s := trained(t, 0, append([]string{"fit", "new.csv", "--init", "old.json"}, flags...)...); s.Epochs > 3 {
		t.Errorf("starting from the optimum took %d epochs", s.Epochs)
	}
	var stderr bytes.Buffer
	cli.Main([]string{"fit", "old.csv", "--loss", "squared"}, nil, io.Discard, &stderr)
	if !strings.Contains(stderr.String(), `column "area" varies 1e+04 times as much as "rooms"`) {
		t.Errorf("no word of the scales in %q", &stderr)
	}
}
