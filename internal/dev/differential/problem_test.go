package differential

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass"
)

var losses = []string{"squared", "logistic", "huber", "squared-hinge", "hinge", "quantile", "multinomial"}

// problem is a dense table with its options.
type problem struct {
	rows           [][]float64
	target, weight []float64 // the target is the class's number for classes
	classes        int       // zero for regression
	options        spyglass.Options
	factors        []float64 // of l1
	simulate       bool
	// awkward lists what has been done to the numbers. outlier is the row whose target is huge, or -1.
	awkward []string
	outlier int
}

func (p *problem) String() string {
	o := p.options
	return fmt.Sprintf("%s, %d × %d, l1 %.2g, l2 %.2g, no intercept %v, standardize %v, weights %v, %d workers, sim %v; %s",
		o.Loss, len(p.rows), len(p.rows[0]), *o.L1, o.L2, o.NoIntercept, o.Standardize, p.weight != nil, o.Workers, p.simulate, strings.Join(p.awkward, ", "))
}

func (p *problem) note(format string, value float64) {
	p.awkward = append(p.awkward, fmt.Sprintf(format, value))
}

// dice draws the choices of one problem.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return d.Float64() < p }

// power returns a number from 10^lo to 10^hi, uniform on a log scale.
func (d dice) power(lo, hi float64) float64 { return math.Pow(10, lo+(hi-lo)*d.Float64()) }

func draw(seed uint64) *problem {
	d := dice{rand.New(rand.NewPCG(seed, 11))}
	p := &problem{outlier: -1, simulate: d.chance(0.5)}
	p.options = spyglass.Options{
		Loss: losses[seed%uint64(len(losses))], L1: new(0.0), NoIntercept: d.chance(0.3), Standardize: d.chance(0.3),
		Workers: 1 + 3*d.IntN(2), Seed: seed,
	}
	if d.chance(0.55) {
		*p.options.L1 = d.power(-5, -1)
	}
	if d.chance(0.3) {
		p.options.L2 = d.power(-6, -1)
	}
	switch p.options.Loss {
	case "quantile":
		p.options.Quantile = []float64{0.5, 0.1, 0.75}[d.IntN(3)]
	case "huber":
		p.options.HuberDelta = d.power(-1, 0.5)
	case "logistic", "squared-hinge", "hinge":
		p.classes = 2
	case "multinomial":
		p.classes = 3
	}
	rows, features := 30+d.IntN(50), 2+d.IntN(6)
	if d.chance(0.15) {
		rows, features = 8+d.IntN(6), 15+d.IntN(6)
		p.note("%.0f more features than rows", float64(features-rows))
	}
	p.options.Features = features
	p.drawBenign(d, rows, features)
	p.spoilColumns(d)
	p.spoilTargets(d)
	if d.chance(0.3) {
		for range rows {
			p.weight = append(p.weight, d.power(-2, 2))
		}
		p.weight[rows-1] *= float64(d.IntN(2))
	}
	p.drawConstraints(d)
	if *p.options.L1 > 0 && d.chance(0.4) {
		p.options.Path = 2 + d.IntN(10)
		p.note("the end of a path of %.0f", float64(p.options.Path))
	}
	return p
}

// drawConstraints draws the penalty factors and the sign constraint.
func (p *problem) drawConstraints(d dice) {
	p.factors = slices.Repeat([]float64{1}, len(p.rows[0]))
	p.options.NonNegative = d.chance(0.15)
	if p.options.NonNegative {
		p.awkward = append(p.awkward, "non-negative")
	}
	if d.chance(0.2) {
		p.options.Lists = &spyglass.Lists{Factors: map[string]float64{}}
		for j := range p.factors {
			p.factors[j] = []float64{0, 0.1, 1, 5}[d.IntN(4)]
			p.options.Lists.Factors[strconv.Itoa(j+1)] = p.factors[j]
		}
		p.awkward = append(p.awkward, fmt.Sprint("factors ", p.factors))
	}
}

// drawBenign draws standard normal features, and targets that depend on all of them.
func (p *problem) drawBenign(d dice, rows, features int) {
	truth := make([]float64, features)
	for j := range truth {
		truth[j] = d.NormFloat64()
	}
	noise := d.power(-1, 0.5)
	for i := range rows {
		row, y := make([]float64, features), noise*d.NormFloat64()
		for j := range row {
			row[j] = d.NormFloat64()
			y += truth[j] * row[j]
		}
		switch {
		case i < p.classes:
			y = float64(i) // so that no class is empty
		case p.classes > 0:
			y = max(0, min(math.Floor(y+float64(p.classes)/2), float64(p.classes-1)))
		}
		p.rows, p.target = append(p.rows, row), append(p.target, y)
	}
}

func (p *problem) mapColumn(j int, change func(i int, row []float64) float64) {
	for i, row := range p.rows {
		row[j] = change(i, row)
	}
}

func (p *problem) spoilColumns(d dice) {
	features := len(p.rows[0])
	// detail is the part of a column that tells it from the others.
	detail := 1.0
	if d.chance(0.35) {
		// What told the columns apart still predicts the target, and is now tiny.
		distance := d.power(-10, -2)
		detail = math.Sqrt(2 * distance)
		for j := range 1 + d.IntN(features-1) {
			p.mapColumn(j+1, func(_ int, row []float64) float64 { return row[0] + detail*row[j+1] })
		}
		p.note("correlation 1 − %.0e", distance)
	}
	if d.chance(0.15) {
		from, to := d.IntN(features), d.IntN(features)
		p.mapColumn(to, func(_ int, row []float64) float64 { return row[from] })
		p.note("column %.0f a duplicate", float64(to+1))
	}
	level := -1
	if p.classes > 0 && d.chance(0.2) {
		level = d.IntN(features)
		p.mapColumn(level, func(i int, _ []float64) float64 {
			if p.target[i] == 1 && d.chance(0.4) {
				return 1
			}
			return 0
		})
		p.note("column %.0f a separable level", float64(level+1))
	}
	scales, offsets := d.chance(0.4), d.chance(0.35)
	for j := range features {
		scale, offset := 1.0, 0.0
		if scales && d.chance(0.6) {
			scale = d.power(-9, 9)
			p.note("scale %.0e", scale)
		}
		if offsets && j != level && d.chance(0.5) {
			// The detail stays above the product's stated resolution, which is 1e-13 of a column.
			offset = d.power(1, 18)
			scale = max(scale, offset*d.power(-12, -3)/detail)
			p.note("offset %.0e", offset)
			p.note("(deviation %.0e)", scale)
		}
		p.mapColumn(j, func(_ int, row []float64) float64 { return offset + scale*row[j] })
	}
	if d.chance(0.15) {
		size := d.power(3, 12)
		p.rows[d.IntN(len(p.rows))][d.IntN(features)] *= size
		p.note("a cell %.0e times too large", size)
	}
	if d.chance(0.1) {
		p.rows[len(p.rows)-2] = slices.Clone(p.rows[0])
		p.awkward = append(p.awkward, "a row twice")
	}
}

func (p *problem) spoilTargets(d dice) {
	if p.classes > 0 {
		return
	}
	if d.chance(0.15) {
		p.outlier = d.IntN(len(p.rows))
		p.target[p.outlier] = d.power(3, 9)
		p.note("a target of %.0e", p.target[p.outlier])
	}
	scale, offset := 1.0, 0.0
	if d.chance(0.25) {
		scale = d.power(-9, 9)
		p.note("target scale %.0e", scale)
	}
	if d.chance(0.2) {
		offset = scale * d.power(1, 9)
		p.note("target offset %.0e", offset)
	}
	for i, y := range p.target {
		p.target[i] = offset + scale*y
	}
	*p.options.L1 *= math.Pow(scale, float64(d.IntN(2)))
	p.options.HuberDelta *= scale
}
