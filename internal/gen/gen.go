// Package gen makes seeded data sets of any size, a row at a time. Each row has
// its own random stream, so any range of rows can be made apart from the others.
package gen

import (
	"cmp"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/heap"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/usage"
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
)

// maxRowEntries bounds a row and the true model, which are held in memory.
const maxRowEntries = 5_000_000

// A Spec describes a data set. Zero fields take the defaults in their help, and
// the zero Spec is a small classification problem.
type Spec struct {
	Kind     string  `json:"kind,omitempty" placeholder:"text|lasso" help:"Sparse text-like classification (default), or dense regression."`
	Rows     int     `json:"rows,omitempty" placeholder:"N" help:"Rows (text: 10000; lasso: 500)."`
	Features int     `json:"features,omitempty" placeholder:"N" help:"Features (text: 20000; lasso: 1000)."`
	PerRow   int     `json:"per_row,omitempty" placeholder:"N" help:"Text: mean non-zeros in a row (50)."`
	Support  int     `json:"support,omitempty" placeholder:"N" help:"Non-zeros of the true model (text: 100; lasso: 1% of the features)."`
	Noise    float64 `json:"noise,omitempty" placeholder:"S" help:"Scale of the noise on a row's score (text: 1, logistic; lasso: 0.01, normal)."`
	MaxIndex uint32  `json:"max_index,omitempty" placeholder:"N" help:"Spread the features' indices evenly up to N, at most 4294967295."`
	Seed     uint64  `json:"seed,omitempty" placeholder:"N" help:"Seed of the true model and the rows (0)."`
	SkipRows int     `json:"skip_rows,omitempty" placeholder:"N" help:"Start after N rows: further rows of the same problem, for a test set."`
}

// A Generator makes the rows of one Spec. It is safe for concurrent use.
type Generator struct {
	spec      Spec
	truth     map[uint32]float64 // the true model, by feature from 1
	intercept float64
}

// New checks a Spec and draws its true model.
func New(s Spec) (*Generator, error) {
	switch s.Kind = cmp.Or(s.Kind, Text); s.Kind {
	case Text:
		s.Rows, s.Features, s.Noise = cmp.Or(s.Rows, 10_000), cmp.Or(s.Features, 20_000), cmp.Or(s.Noise, 1)
		s.PerRow, s.Support = cmp.Or(s.PerRow, min(50, (s.Features+3)/4)), cmp.Or(s.Support, min(100, (s.Features+3)/4))
	case Lasso:
		if s.PerRow != 0 {
			return nil, usage.Errorf("--per-row does not apply to lasso data, whose rows are dense; set --features")
		}
		s.Rows, s.Features, s.Noise = cmp.Or(s.Rows, 500), cmp.Or(s.Features, 1000), cmp.Or(s.Noise, 0.01)
		s.PerRow, s.Support = s.Features, cmp.Or(s.Support, max(s.Features/100, 1))
	default:
		return nil, usage.Errorf("--kind %q is not known; use text or lasso", s.Kind)
	}
	switch most := min(s.Features, maxRowEntries); {
	case s.Rows < 0 || s.SkipRows < 0:
		return nil, usage.Errorf("--rows and --skip-rows cannot be negative")
	case s.Features < 0 || s.Features > math.MaxUint32:
		return nil, usage.Errorf("--features must be from 1 to %d", uint32(math.MaxUint32))
	case s.PerRow < 0 || s.PerRow > most:
		return nil, usage.Errorf("a row cannot have %d non-zeros; it takes from 1 to %d", s.PerRow, most)
	case s.Support < 0 || s.Support > most:
		return nil, usage.Errorf("--support must be from 1 to %d", most)
	case !(s.Noise > 0 && s.Noise < 1e50):
		return nil, usage.Errorf("--noise must be a positive number below 1e50")
	case s.MaxIndex != 0 && int(s.MaxIndex) < s.Features:
		return nil, usage.Errorf("--max-index %d leaves no room for %d features; raise it", s.MaxIndex, s.Features)
	}
	g := &Generator{spec: s, truth: make(map[uint32]float64, s.Support)}
	g.drawTruth()
	return g, nil
}

// Rows returns the number of rows.
func (g *Generator) Rows() int { return g.spec.Rows }

// A row is one generated row and the buffers to make the next.
type row struct {
	source rand.PCG
	random *rand.Rand
	target float64
	index  []uint32
	value  []float64 // empty for Text
}

func newRow() *row {
	r := new(row)
	r.random = rand.New(&r.source)
	return r
}

// seed starts a numbered stream: 0 up for rows, negative for the true model.
func (g *Generator) seed(r *row, stream int) {
	r.source.Seed(mix(g.spec.Seed), mix(uint64(stream)))
}

// mix is the SplitMix64 finaliser, which makes neighbouring numbers unrelated.
func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func (g *Generator) drawTruth() {
	s, r := g.spec, newRow()
	g.seed(r, -1)
	// In text only frequent features occur often enough to be learnt.
	pool := s.Features
	if s.Kind == Text {
		pool = min(pool, 5*s.Support)
	}
	for top := pool - s.Support + 1; top <= pool; top++ { // Floyd's sampling
		j := uint32(1 + r.random.IntN(top))
		if _, taken := g.truth[j]; taken {
			j = uint32(top)
		}
		if g.truth[j] = r.random.NormFloat64(); s.Kind == Text {
			g.truth[j] = math.Copysign(1.5+math.Abs(g.truth[j]), g.truth[j])
		}
	}
	if s.Kind == Text { // an intercept that balances the classes
		samples := min(1000, 1+1_000_000/s.PerRow)
		for i := range samples {
			g.seed(r, -2-i)
			g.drawWords(r)
			g.intercept -= g.score(r) / float64(samples)
		}
	}
}

func (g *Generator) score(r *row) float64 {
	sum := 0.0
	for k, j := range r.index {
		if g.spec.Kind == Lasso {
			sum += float64(g.truth[j] * r.value[k])
		} else if int(j) <= 5*g.spec.Support {
			sum += g.truth[j]
		} else {
			break
		}
	}
	return sum
}

// drawWords draws a row's features, feature j with a chance near 1/(j + offset):
// the law of Zipf and Mandelbrot. Sorted uniform numbers, made as the running
// sums of exponential ones, go through the inverse of its distribution, and a
// repeat moves up to the next feature. So a row needs no sorting or redrawing.
func (g *Generator) drawWords(r *row) {
	const offset = 10
	s := g.spec
	half := min(s.PerRow/2, s.Features-s.PerRow)
	n := s.PerRow - half + r.random.IntN(2*half+1)
	sums, total := r.value[:0], r.random.ExpFloat64()
	for range n {
		sums = append(sums, total)
		total += r.random.ExpFloat64()
	}
	scale := math.Log1p(float64(s.Features)/offset) / total
	r.index = r.index[:0]
	last := 0
	for k, sum := range sums {
		j := 1 + int(offset*(math.Exp(sum*scale)-1))
		last = min(max(j, last+1), s.Features-(n-1-k))
		r.index = append(r.index, uint32(last))
	}
	r.value = sums[:0]
}

// draw makes row i.
func (g *Generator) draw(r *row, i int) {
	s := g.spec
	g.seed(r, s.SkipRows+i)
	if s.Kind == Text {
		g.drawWords(r)
		u := r.random.Float64()
		r.target = math.Copysign(1, g.score(r)+g.intercept+s.Noise*math.Log(u/(1-u)))
	} else {
		r.index, r.value = r.index[:0], r.value[:0]
		for j := range s.Features {
			if v := round(r.random.NormFloat64()); v != 0 {
				r.index, r.value = append(r.index, uint32(j+1)), append(r.value, v)
			}
		}
		r.target = g.score(r) + float64(s.Noise*r.random.NormFloat64())
	}
	if s.MaxIndex != 0 {
		for k, j := range r.index {
			r.index[k] = uint32(uint64(j) * uint64(s.MaxIndex) / uint64(s.Features))
		}
	}
}

// round keeps six decimals, which halves the text.
func round(v float64) float64 { return math.Round(v*1e6) / 1e6 }

// Write writes rows lo up to hi as LIBSVM text.
func (g *Generator) Write(w io.Writer, lo, hi int) error {
	r := newRow()
	var text []byte
	for i := lo; i < hi; i++ {
		g.draw(r, i)
		if g.spec.Kind == Text && r.target > 0 {
			text = append(text, '+')
		}
		text = strconv.AppendFloat(text, r.target, 'g', -1, 64)
		for k, j := range r.index {
			text = append(strconv.AppendUint(append(text, ' '), uint64(j), 10), ':')
			if g.spec.Kind == Text {
				text = append(text, '1')
			} else {
				text = strconv.AppendFloat(text, r.value[k], 'f', -1, 64)
			}
		}
		if text = append(text, '\n'); len(text) >= 128<<10 || i == hi-1 {
			if _, err := w.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
	}
	return nil
}

// Table returns the rows that [Generator.Write] writes, in memory.
func Table(spec Spec) (*data.Table, error) {
	g, err := New(spec)
	if err != nil {
		return nil, err
	}
	heap.Reserve(8 * int64(min(g.Rows(), math.MaxInt32)) * int64(g.spec.PerRow))
	const blockEntries = 1 << 18
	var blocks []sparse.Rows
	var targets []float64
	r, b := newRow(), sparse.Rows{Start: []int{0}}
	for i := range g.Rows() {
		g.draw(r, i)
		targets = append(targets, r.target)
		b.Index, b.Value = append(b.Index, r.index...), append(b.Value, r.value...)
		if b.Start = append(b.Start, len(b.Index)); len(b.Index) >= blockEntries || i == g.Rows()-1 {
			blocks = append(blocks, sparse.Rows{Start: slices.Clone(b.Start), Index: slices.Clone(b.Index), Value: slices.Clone(b.Value)})
			b.Start, b.Index, b.Value = b.Start[:1], b.Index[:0], b.Value[:0]
		}
	}
	t, err := data.FromRows(blocks, targets, nil)
	if err != nil {
		return nil, err
	}
	return t.Spelling("+1"), nil
}
