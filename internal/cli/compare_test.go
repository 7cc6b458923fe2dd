package cli_test

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"html"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/cli"
)

// oddFile holds oddRows: both have names that a page or a spreadsheet could take for code.
const (
	oddFile = `<script> it's "$x".csv`
	oddRows = "<script>,=1+1,y\n" + "1,0,a\n2,1,a\n0,3,b\n1,2,b\n3,1,a\n0,1,b\n2,2,a\n1,1,b\n2,0,b\n0,2,a\n"
)

// pageOf runs a command that writes page.html, and returns that and what was printed.
func pageOf(t *testing.T, status int, args ...string) (page, printTable string) {
	t.Helper()
	if err := os.WriteFile(oddFile, []byte(oddRows), 0o666); err != nil {
		t.Fatal(err)
	}
	var stdout, stderr bytes.Buffer
	if got := cli.Main(args, nil, &stdout, &stderr); got != status {
		t.Fatalf("%q: status %d, want %d: %s", args, got, status, &stderr)
	}
	content, err := os.ReadFile("page.html")
	if err != nil {
		t.Fatal(err)
	}
	page = string(content)
	if strings.Contains(page, "<script") || strings.Contains(page, "NaN ") {
		t.Errorf("%q: the page holds a script, or a point that is no number", args)
	}
	for _, link := range regexp.MustCompile(`(?:\b(?:href|src)="|url\(|@import)(.{5})`).FindAllStringSubmatch(page, -1) {
		if link[1] != "data:" {
			t.Errorf("the page refers to something outside it: %s", link[0])
		}
	}
	return page, stdout.String()
}

// attached returns the files that a page offers, by name.
func attached(t *testing.T, page string) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, link := range regexp.MustCompile(`download="([^"]*)" href="data:[^,]*,([^"]*)"`).FindAllStringSubmatch(page, -1) {
		content, err := base64.StdEncoding.DecodeString(html.UnescapeString(link[2]))
		if err != nil {
			t.Fatal(err)
		}
		files[link[1]] = string(content)
	}
	return files
}

func TestThePagesCommandReproducesIt(t *testing.T) {
	t.Chdir(t.TempDir())
	page, table := pageOf(t, 0, "compare", oddFile, "--methods", "qn-spy,qn-spy:patience=inf,dave-pg,cd", "--workers", "2", "--seeds", "3",
		"--delay", "lognormal:1", "--report", "page.html", "--csv", "all.csv", "--plot", "plot.svg")
	command := html.UnescapeString(regexp.MustCompile(`<pre>(.*)</pre>`).FindStringSubmatch(page)[1])
	words, err := exec.Command("sh", "-c", `spyglass() { printf '%s\n' "$@"; }; `+command).Output()
	if err != nil {
		t.Fatal(err)
	}
	if again, _ := pageOf(t, 0, strings.Split(strings.TrimSpace(string(words)), "\n")...); again != page {
		t.Errorf("%s gives another page", command)
	}
	if !strings.Contains(page, "4 methods on &lt;script&gt;") || strings.Count(table, "3/3") != 4*3 {
		t.Errorf("the title lacks the file's name, or the table a row:\n%s", table)
	}
	files := attached(t, page)
	for _, name := range []string{"distance-virtual-time.svg", "distance-bytes.svg", "distance-coordinates.svg", "distance-epochs.svg", "support-epochs.svg", "turnaround.svg", "timeline-3.svg"} {
		if files[name] == "" || !strings.Contains(page, files[name]) {
			t.Errorf("%s is not both shown and offered", name)
		}
	}
	if strings.Contains(files["distance-bytes.svg"], ">cd<") || !strings.Contains(files["distance-epochs.svg"], ">cd<") || files["timeline-4.svg"] != "" {
		t.Error("a method for one machine has epochs, but neither traffic nor a timeline")
	}
	const head = "method,seed,virtual_seconds,bytes,coordinates,epochs,subspaces,objective,distance,nonzeros\n"
	if all, _ := os.ReadFile("all.csv"); string(all) != files["samples.csv"] || !bytes.HasPrefix(all, []byte(head)) {
		t.Errorf("--csv wrote %.200q", all)
	}
}

func TestTheReportOfAPathNamesItsFeatures(t *testing.T) {
	t.Chdir(t.TempDir())
	page, _ := pageOf(t, 0, "fit", oddFile, "--cv", "2", "--path", "5", "--path-ratio", "0.01", "--report", "page.html")
	files := attached(t, page)
	if !strings.Contains(files["path.svg"], ">&lt;script&gt;<") || !strings.Contains(files["validation.svg"], "chosen: ") {
		t.Errorf("the path or the validation curve is missing:\n%s\n%s", files["path.svg"], files["validation.svg"])
	}
	rows, err := csv.NewReader(strings.NewReader(files["path.csv"])).ReadAll()
	if err != nil || len(rows) != 6 || !slices.Contains(rows[0], "<script>") || !slices.Contains(rows[0], "'=1+1") {
		t.Errorf("path.csv holds %q, %v", rows, err)
	}
}

func TestARunThatFallsShortStillHasItsReport(t *testing.T) {
	t.Chdir(t.TempDir())
	for want, args := range map[string][]string{
		"<dd>limit</dd>":          {"sim", "--max-epochs", "1", "--tol", "1e-12"},
		"1000 workers":            {"sim", "--max-time", "1ns", "--workers", "1000"},
		"has no duality gap, so ": {"fit", "--max-epochs", "2", "--l1", "0", "--tol", "1e-12"},
	} {
		if page, _ := pageOf(t, 3, append(args, oddFile, "--report", "page.html")...); !strings.Contains(page, want) {
			t.Errorf("%q: the page lacks %q", args, want)
		}
	}
	if _, table := pageOf(t, 0, "compare", oddFile, "--methods", "dave-pg", "--max-epochs", "2", "--report", "page.html"); !strings.Contains(table, "1e-6  not reached: stopped at") {
		t.Errorf("the table is\n%s", table)
	}
}

func TestCompareRefusesBeforeReading(t *testing.T) {
	runWithFiles(t, map[string]string{"a.svm": "not data", "t.jsonl": `{"event":"reply","worker":0,"turnaround":1}`}, []fileCase{
		{command: "compare a.svm --methods qn-spy,dave-pg:pi=0.1", status: 2, stderr: "--methods dave-pg:pi=0.1: --pi has no effect on dave-pg"},
		{command: "compare a.svm --methods qn-spy --penalty tv", status: 2, stderr: "--methods qn-spy: qn-spy cannot take"},
		{command: "compare a.svm --loss quantile", status: 2, stderr: "i-spy cannot take the quantile loss"},
		{command: "compare a.svm --seeds 0", status: 2, stderr: "--seeds is 0"},
		{command: "compare a.svm --tol 0", status: 2, stderr: "--tol is 0"},
		{command: "compare a.svm --workers -1", status: 2, stderr: "the number of workers is -1"},
		{command: "compare a.svm --max-epochs 0", status: 2, stderr: "would run for ever"},
		{command: "compare a.svm --report a.svm", status: 2, stderr: "would destroy the input"},
		{command: "compare a.svm --report no/page.html", status: 2, stderr: "cannot write no/page.html"},
		{command: "compare a.svm --report x --csv ./x", status: 2, stderr: "--report and --csv both write to"},
		{command: "compare a.svm --csv - --json", status: 2, stderr: "--csv and --json both write to standard output"},
		{command: "fit a.svm --report x --out x", status: 2, stderr: "--out and --report both write to"},
		{command: "sim a.svm --delay trace:t.jsonl --trace t.jsonl", status: 2, stderr: "would destroy the input"},
	})
}
