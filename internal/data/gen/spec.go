package gen

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// The kinds of data.
const (
	// Text is two-class data like bags of words: features are present or absent,
	// with Zipf's frequencies, and labels follow a sparse logistic model.
	Text = "text"
	// Lasso is the regression of Grishchenko, "Proximal optimization with automatic
	// dimension reduction for large-scale learning", 4.3.1: a dense standard normal
	// matrix, a 99% sparse solution and noise of deviation 0.01.
	Lasso = "lasso"
	// Correlated is a dense standard normal matrix in which columns j and k have
	// correlation Rho^|j−k|. Its targets follow a sparse linear model.
	Correlated = "correlated"
	// Clicks is CSV like a log of advertisements: a label of 0 or 1, heavy-tailed counts,
	// and text columns whose levels have Zipf's frequencies.
	Clicks = "clicks"
)

// maxRowEntries bounds a row and the true model, which are held in memory.
const maxRowEntries = 5_000_000

// maxNoise keeps the targets far below the limit on numbers in data, which is 1e100.
const maxNoise = 1e50

// The defaults, which Spec's help repeats. Text trains in well under a second, and Lasso
// is the problem in the thesis.
const (
	textRows     = 10_000
	textFeatures = 20_000
	textPerRow   = 50
	textSupport  = 100
	textNoise    = 1

	lassoRows               = 500
	lassoFeatures           = 1000
	lassoFeaturesPerNonzero = 100
	lassoNoise              = 0.01

	correlatedRows     = 20_000
	correlatedFeatures = 200
	correlatedSupport  = 20
	correlatedNoise    = 1
	correlatedRho      = 0.9

	clicksRows    = 10_000
	clicksSupport = 1000
	clicksNoise   = 1
)

// A Spec describes a data set. Zero fields take the defaults in their help, and
// the zero Spec is a small classification problem.
type Spec struct {
	Kind     string   `json:"kind,omitempty" placeholder:"text|lasso|correlated|clicks" help:"Sparse text-like classification (default); dense regression, with independent or correlated columns; or a click log in CSV."`
	Rows     int      `json:"rows,omitempty" placeholder:"N" help:"Rows (text and clicks: 10000; lasso: 500; correlated: 20000)."`
	Features int      `json:"features,omitempty" placeholder:"N" help:"Features (text: 20000; lasso: 1000; correlated: 200)."`
	PerRow   int      `json:"per_row,omitempty" placeholder:"N" help:"Text: mean non-zeros in a row (50)."`
	Rho      *float64 `json:"rho,omitempty" placeholder:"R" help:"Correlated: the correlation of neighbouring columns (0.9)."`
	Classify bool     `json:"classify,omitempty" help:"Lasso and correlated: write the sign of each target, as two classes."`
	Support  int      `json:"support,omitempty" placeholder:"N" help:"Non-zeros of the true model (text: 100; lasso: 1% of the features; correlated: 20; clicks: 1000)."`
	Noise    float64  `json:"noise,omitempty" placeholder:"S" help:"Scale of the noise on a row's score (text and clicks: 1, logistic; lasso: 0.01, normal; correlated: 1, normal)."`
	MaxIndex uint32   `json:"max_index,omitempty" placeholder:"N" help:"Spread the features' indices evenly up to N, at most 4294967295."`
	Seed     uint64   `json:"seed,omitempty" placeholder:"N" help:"Seed of the true model and the rows (0)."`
	SkipRows int      `json:"skip_rows,omitempty" placeholder:"N" help:"Start after N rows: further rows of the same problem, for a test set."`
}

// dense reports whether every row has every feature.
func (s *Spec) dense() bool { return s.Kind == Lasso || s.Kind == Correlated }

// checkKind refuses an unknown kind, and the fields that do not apply to a known one.
func (s *Spec) checkKind() error {
	switch {
	case !s.dense() && s.Kind != Text && s.Kind != Clicks:
		return usage.Errorf("--kind %q is not known; use text, lasso, correlated or clicks", s.Kind)
	case s.dense() && s.PerRow != 0:
		return usage.Errorf("--per-row does not apply to %s data, whose rows are dense; set --features", s.Kind)
	case s.Kind == Clicks && (s.PerRow != 0 || s.Features != 0 || s.MaxIndex != 0):
		return usage.Errorf("--features, --per-row and --max-index do not apply to clicks data, whose columns are fixed; leave them out")
	case s.Kind != Correlated && s.Rho != nil:
		return usage.Errorf("--rho does not apply to %s data; add --kind correlated", s.Kind)
	case !s.dense() && s.Classify:
		return usage.Errorf("--classify does not apply to %s data, which has two classes already; leave it out", s.Kind)
	}
	return nil
}

// setDefaults fills in the zero fields.
func (s *Spec) setDefaults() {
	switch s.Kind {
	case Text:
		s.Rows = cmp.Or(s.Rows, textRows)
		s.Features = cmp.Or(s.Features, textFeatures)
		s.Noise = cmp.Or(s.Noise, textNoise)
		quarter := (s.Features + 3) / 4 // rounded up; keeps the rows and the model sparse when features are few
		s.PerRow = cmp.Or(s.PerRow, min(textPerRow, quarter))
		s.Support = cmp.Or(s.Support, min(textSupport, quarter))
	case Lasso:
		s.Rows = cmp.Or(s.Rows, lassoRows)
		s.Features = cmp.Or(s.Features, lassoFeatures)
		s.Noise = cmp.Or(s.Noise, lassoNoise)
		s.PerRow = s.Features
		s.Support = cmp.Or(s.Support, max(s.Features/lassoFeaturesPerNonzero, 1))
	case Correlated:
		s.Rows = cmp.Or(s.Rows, correlatedRows)
		s.Features = cmp.Or(s.Features, correlatedFeatures)
		s.Noise = cmp.Or(s.Noise, correlatedNoise)
		s.PerRow = s.Features
		s.Support = cmp.Or(s.Support, min(correlatedSupport, s.Features))
		s.Rho = cmp.Or(s.Rho, new(float64(correlatedRho)))
	case Clicks:
		s.Rows = cmp.Or(s.Rows, clicksRows)
		s.Features = clickFeatures
		s.Noise = cmp.Or(s.Noise, clicksNoise)
		s.PerRow = textColumns
		s.Support = cmp.Or(s.Support, clicksSupport)
	}
}

func (s *Spec) check() error {
	switch maxEntries := min(s.Features, maxRowEntries); {
	case s.Rows < 0 || s.SkipRows < 0:
		return usage.Errorf("--rows and --skip-rows cannot be negative")
	case s.Features < 0 || s.Features > math.MaxUint32:
		return usage.Errorf("--features must be from 1 to %d", uint32(math.MaxUint32))
	case s.PerRow < 0 || s.PerRow > maxEntries:
		return usage.Errorf("a row cannot have %d non-zeros; it takes from 1 to %d", s.PerRow, maxEntries)
	case s.Support < 0 || s.Support > maxEntries:
		return usage.Errorf("--support must be from 1 to %d", maxEntries)
	case !(s.Noise > 0 && s.Noise < maxNoise):
		return usage.Errorf("--noise must be a positive number below 1e50")
	case s.Rho != nil && !(math.Abs(*s.Rho) <= 1):
		return usage.Errorf("--rho must be from -1 to 1")
	case s.MaxIndex != 0 && int(s.MaxIndex) < s.Features:
		return usage.Errorf("--max-index %d leaves no room for %d features; raise it", s.MaxIndex, s.Features)
	}
	return nil
}
