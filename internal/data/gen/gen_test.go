package gen

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
)

func generator(t *testing.T, s Spec) *Generator {
	t.Helper()
	g, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestTextInPartsEqualsTheTable(t *testing.T) {
	seen := map[string]bool{}
	for _, s := range []Spec{
		{Rows: 300}, {Rows: 300, Seed: 1}, {Rows: 300, SkipRows: 300}, {Rows: 300, MaxIndex: math.MaxUint32},
		{Rows: 300, Features: math.MaxUint32}, {Rows: 50, Features: 3, PerRow: 3}, {Kind: Lasso, Rows: 20},
		{Kind: Correlated, Rows: 20}, {Kind: Correlated, Rows: 20, Rho: new(0.0)}, {Kind: Correlated, Rows: 20, Classify: true},
	} {
		g := generator(t, s)
		var text bytes.Buffer
		if err := errors.Join(g.Write(&text, 0, 7), g.Write(&text, 7, s.Rows)); err != nil {
			t.Fatal(err)
		}
		parsed, err := read.Reader{Stdin: &text}.Read([]string{"-"})
		if err != nil {
			t.Fatal(err)
		}
		made, err := Table(s)
		if err != nil {
			t.Fatal(err)
		}
		if made.Len() != s.Rows || made.Fingerprint() != parsed.Fingerprint() || seen[made.Fingerprint()] {
			t.Errorf("%+v: the table differs from the text, or equals another's", s)
		}
		seen[made.Fingerprint()] = true
	}
}

func TestTextIsBalancedSkewedAndLearnable(t *testing.T) {
	g, r := generator(t, Spec{}), newRow()
	const rareFrom = 2000 // features above this index count as rare
	var positive, explained, entries, rare, rows float64
	for i := range 4000 {
		g.draw(r, i)
		rows++
		positive += (r.target + 1) / 2
		explained += max(math.Copysign(1, (g.score(r)+g.intercept)*r.target), 0)
		for _, j := range r.index {
			entries++
			if j > rareFrom {
				rare++
			}
		}
	}
	// The distribution function is proportional to log(1 + j/10); see drawTextFeatures.
	wantRare := 1 - math.Log1p(rareFrom/10)/math.Log1p(textFeatures/10)
	if math.Abs(positive/rows-0.5) > 0.05 || explained/rows < 0.85 || math.Abs(entries/rows-50) > 1 || math.Abs(rare/entries-wantRare) > 0.01 {
		t.Errorf("shares: %g positive, %g explained, %g rare; %g entries a row", positive/rows, explained/rows, rare/entries, entries/rows)
	}
}

func TestLassoMatchesTheThesis(t *testing.T) {
	g, r := generator(t, Spec{Kind: Lasso}), newRow()
	var noise, squares float64
	for i := range g.Rows() {
		g.draw(r, i)
		noise += math.Pow(r.target-g.score(r), 2) / lassoRows
		for _, v := range r.value {
			squares += v * v / (lassoRows * lassoFeatures)
		}
	}
	if len(g.weights) != 10 || math.Abs(math.Sqrt(noise)-0.01) > 0.001 || math.Abs(squares-1) > 0.01 {
		t.Errorf("support %d, noise %g, variance %g", len(g.weights), math.Sqrt(noise), squares)
	}
}

func TestColumnsAreCorrelatedByPowersOfRho(t *testing.T) {
	const rows, features, rho = 4000, 5, -0.6
	g, r := generator(t, Spec{Kind: Correlated, Rows: rows, Features: features, Rho: new(rho)}), newRow()
	var products [features]float64 // of each column with the last
	for i := range rows {
		g.draw(r, i)
		for k, j := range r.index {
			products[features-j] += r.value[k] * r.value[len(r.value)-1] / rows
		}
	}
	for lag, got := range products {
		if want := math.Pow(rho, float64(lag)); math.Abs(got-want) > 0.06 {
			t.Errorf("lag %d: covariance %g, want %g", lag, got, want)
		}
	}
}

func TestClicksAreReadAsCountsAndText(t *testing.T) {
	const rows = 3000
	g := generator(t, Spec{Kind: Clicks, Rows: rows})
	describe := func(cuts ...int) (data.Description, string) {
		var text bytes.Buffer
		for k := range len(cuts) - 1 {
			if err := g.Write(&text, cuts[k], cuts[k+1]); err != nil {
				t.Fatal(err)
			}
		}
		table, err := read.Reader{Stdin: &text}.Read([]string{"-"})
		if err != nil {
			t.Fatal(err)
		}
		d, err := table.Describe(data.Regression)
		if err != nil {
			t.Fatal(err)
		}
		return d, table.Fingerprint()
	}
	d, whole := describe(0, rows)
	if _, parts := describe(0, 7, rows); parts != whole || d.Rows != rows || len(d.Columns) != countColumns+textColumns {
		t.Fatalf("%d rows and %d columns, or the parts differ from the whole", d.Rows, len(d.Columns))
	}
	for k, c := range d.Columns {
		if (len(c.Categories) > 0) != (k >= countColumns) {
			t.Errorf("column %s has %d categories", c.Name, len(c.Categories))
		}
	}
	if few, many := len(d.Columns[countColumns].Categories), len(d.Columns[len(d.Columns)-1].Categories); few != minLevels || many < rows/2 {
		t.Errorf("the text columns have from %d to %d levels", few, many)
	}
	clicked, r := 0.0, newRow()
	for i := range rows {
		g.draw(r, i)
		clicked += max(r.target, 0) / rows
	}
	if math.Abs(clicked-0.25) > 0.07 {
		t.Errorf("a share of %g is clicked", clicked)
	}
}

func TestImpossibleSpecsAreRefused(t *testing.T) {
	for _, s := range []Spec{
		{Kind: "images"}, {Rows: -1}, {Features: -1}, {Features: 5, PerRow: 6}, {Features: 5, Support: 6},
		{MaxIndex: 10}, {Noise: math.NaN()}, {Kind: Lasso, Features: 1 << 30},
		{Rho: new(0.5)}, {Kind: Correlated, Rho: new(1.5)}, {Classify: true}, {Kind: Clicks, Features: 5},
	} {
		if _, err := New(s); !errors.Is(err, usage.Err) {
			t.Errorf("%+v: got %v", s, err)
		}
	}
}
