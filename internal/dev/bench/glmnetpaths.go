package bench

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/dev/reference"
)

var (
	//go:embed load.R
	loadScript string
	//go:embed path.R
	pathScript string
)

// pathData is a data set for paths. Its ratio is glmnet's default for the end of one.
type pathData struct {
	name, family, ratio string
	// file is among the reference data. Without one, gen makes the data with those flags.
	file  string
	gen   string
	flags string
	// cvEnd holds the flags for the end of a cross-validated path, if that is not the default.
	cvEnd string
}

var (
	tallPath    = pathData{name: "20,000 × 200", family: "gaussian", ratio: "1e-4", gen: "--rows 20000 --features 200 --rho 0.9", flags: "--loss squared"}
	widePath    = pathData{name: "300 × 10,000", family: "gaussian", ratio: "1e-2", gen: "--rows 300 --features 10000 --rho 0.6", flags: "--loss squared"}
	letterPath  = pathData{name: "letter", family: "multinomial", ratio: "1e-4", file: "tables/raw/letter.tr.csv.gz", flags: "--loss multinomial --target letter"}
	a9aPath     = pathData{name: "a9a", family: "binomial", ratio: "1e-4", file: "a9a.svm.gz"}
	madelonPath = pathData{name: "madelon", family: "binomial", ratio: "1e-4", file: "madelon.svm.gz", flags: "--standardize"}
	rcv1Path    = pathData{name: "rcv1", family: "binomial", ratio: "1e-2", file: "rcv1.svm.gz", cvEnd: "--l1 3.5e-5"}
	imdbPath    = pathData{name: "imdb", family: "binomial", ratio: "1e-2", file: "imdb.svm.gz"}
	abalonePath = pathData{name: "abalone", file: "abalone.svm", flags: "--loss squared"}
)

// pathArgs returns the uncompressed data, followed by its flags.
func (b *bench) pathArgs(d pathData) ([]string, error) {
	var path string
	var err error
	if d.file != "" {
		path, err = b.uncompressed(filepath.Join(reference.Dir(), d.file))
	} else {
		path = b.scratch("correlated.svm")
		_, err = execute(slices.Concat([]string{b.scratch("spyglass"), "gen", "--kind", "correlated", "--out", path}, strings.Fields(d.gen))...)
	}
	return append([]string{path}, strings.Fields(d.flags)...), err
}

// glmnetPaths compares paths of 100 values with glmnet's.
func (b *bench) glmnetPaths() error {
	for _, c := range []struct {
		pathData
		minSpeedup float64
	}{{tallPath, 1}, {widePath, 1}, {letterPath, 1}, {a9aPath, 2.5}, {madelonPath, 2.5}, {rcv1Path, 4}, {imdbPath, 4}} {
		name := fmt.Sprintf("%s: a path of 100 down to %s, against glmnet (solve only)", c.name, c.ratio)
		if err := b.againstGlmnet(name, c.pathData, 0, c.minSpeedup, "--path", "100", "--path-ratio", c.ratio); err != nil {
			return err
		}
	}
	return nil
}

// crossValidation compares five folds with cv.glmnet's, and counts their round trips.
func (b *bench) crossValidation() error {
	const folds, minSpeedup = 5, 3
	cv := fmt.Sprint("--cv=", folds)
	for _, d := range []pathData{a9aPath, rcv1Path, tallPath} {
		if err := b.againstGlmnet(d.name+": `--cv 5` against cv.glmnet (solve only)", d, folds, minSpeedup, append(strings.Fields(d.cvEnd), cv)...); err != nil {
			return err
		}
	}
	for _, c := range []struct {
		pathData
		maxTrips float64
	}{{rcv1Path, 500}, {a9aPath, 200}, {abalonePath, 15}} {
		args, err := b.pathArgs(c.pathData)
		if err != nil {
			return err
		}
		s, err := summary(b.spyglass("sim", slices.Concat(args, []string{cv, "--workers", "8"}, strings.Fields(c.cvEnd))...))
		if err != nil {
			return err
		}
		b.add(measurement{
			name: c.name + ": round trips of `--cv 5`, 8 workers", value: float64(s.Updates) / float64(s.Workers), limit: c.maxTrips,
			detail: fmt.Sprintf("%d epochs, %.2f MB", s.Epochs, float64(s.BytesUp+s.BytesDown)/1e6),
		})
	}
	return nil
}

// againstGlmnet times our whole process with those flags, and glmnet's solve on the same values of l1.
func (b *bench) againstGlmnet(name string, d pathData, folds int, minSpeedup float64, flags ...string) error {
	args, err := b.pathArgs(d)
	if err != nil {
		return err
	}
	argv := b.spyglass("fit", slices.Concat(args, flags, []string{"--out", b.scratch("model")})...)
	s, err := summary(argv)
	if err != nil {
		return err
	}
	ours, err := b.repeat(argv)
	if err != nil {
		return err
	}
	script := b.scratch("path.R")
	if err := os.WriteFile(script, []byte(loadScript+pathScript), 0o666); err != nil {
		return err
	}
	peer := []string{"Rscript", script, args[0], d.family, fmt.Sprint(slices.Contains(args, "--standardize")), fmt.Sprint(folds), fmt.Sprint(b.Runs)}
	for _, row := range s.Path {
		peer = append(peer, fmt.Sprint(row.L1))
	}
	f, err := execute(peer...)
	if err != nil {
		return err
	}
	var theirs cost
	var solved int
	var objective float64
	if _, err := fmt.Sscan(string(f.stdout), &theirs.wall, &theirs.cpu, &solved, &objective); err != nil || solved < 1 || solved > len(s.Path) {
		return fmt.Errorf("glmnet printed %q", f.stdout)
	}
	last := s.Path[solved-1]
	if objective < last.Objective-last.Gap-roundingError {
		return fmt.Errorf("%s: glmnet reaches %v, below our bound of %v", name, objective, last.Objective-last.Gap)
	}
	detail := fmt.Sprintf("%.2f s and %.2f s; %.1f× in CPU time; glmnet ends %.0e above us", ours.wall, theirs.wall, theirs.cpu/ours.cpu, objective/last.Objective-1)
	if solved < len(s.Path) {
		detail += fmt.Sprintf(", and gives up after %d values", solved)
	}
	b.add(measurement{name: name, value: theirs.wall / ours.wall, unit: "×", limit: minSpeedup, detail: detail})
	return nil
}
