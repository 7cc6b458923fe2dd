package data_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/internal/data/read"
)

func TestTheShapeIsNearTheTruthInEveryFormat(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var libsvm, dense, csv strings.Builder
	csv.WriteString("a,b,c,y\n")
	for range 3000 {
		// a has mean 3 and variance 1, b is 2 in half of the rows, and c is one of 50 levels, or else ±1.
		a, b, level, y := 3+random.NormFloat64(), 2*random.IntN(2), random.IntN(50), 5*random.NormFloat64()
		fmt.Fprintf(&libsvm, "%v 1:%v 2:%v %d:1\n", y, a, b, 3+level)
		fmt.Fprintf(&dense, "%v 1:%v 2:%v 3:%v\n", y, a, b, 2*(level%2)-1)
		fmt.Fprintf(&csv, "%v,%v,level%d,%v\n", a, b, level, y)
	}
	for name, text := range map[string]string{"t.svm": libsvm.String(), "dense.svm": dense.String(), "t.csv": csv.String()} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		table, err := read.Files([]string{path}, data.Options{})
		if err != nil {
			t.Fatal(err)
		}
		s := table.Shape()
		got := []float64{float64(s.Rows), s.RowLength, s.RowSquare, s.MeanSquare, s.LabelDeviation, table.EstimateFeatures()}
		features := 52.0
		if name == "dense.svm" {
			features = 3
		}
		for k, want := range []float64{3000, 2.5, 13, 10, 5, features} {
			if !(math.Abs(got[k]/want-1) < 0.15) {
				t.Errorf("%s: figure %d of %v should be near %v", name, k, got, want)
			}
		}
	}
}

func TestTheFeaturesAreEstimatedWhateverTheirIndices(t *testing.T) {
	for _, spec := range []gen.Spec{
		{Rows: 20000, Features: 1000, PerRow: 10, MaxIndex: 1 << 30},
		{Rows: 20000, Features: 1_000_000, PerRow: 10},
	} {
		table, err := gen.Table(spec)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := table.EstimateFeatures(), float64(table.Size().Features); got < want/2 || got > 2*want {
			t.Errorf("%+v: the estimate is %v features, of %v", spec, got, want)
		}
	}
}
