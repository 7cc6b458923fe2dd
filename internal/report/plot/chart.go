package plot

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// The frame of a chart within its panel.
const (
	frameLeft, frameRight = 62, panelWidth - 26
	frameTop, frameBottom = 42, 242
	chartHeight           = frameBottom + 42
)

// These are as many labelled ticks, and letters of a legend's entry, as fit in a panel.
const (
	maxXTicks, maxYTicks = 6, 8
	maxLabelLetters      = 54
)

// Point is a point in a chart's units. One that an axis cannot hold, such as
// zero on a log axis, is left out.
type Point struct{ X, Y float64 }

// Line is a curve, with a shaded band from Low to High if it has them.
type Line struct {
	// Label, unless empty, puts the line in the legend.
	Label             string
	Style             Style
	Points, Low, High []Point
}

// Mark is a dashed line across a chart, at a value of one axis.
type Mark struct {
	At    float64
	Label string
}

// Chart is lines in a frame.
type Chart struct {
	Title        string
	X, Y         Axis
	Lines        []Line
	XMark, YMark *Mark
}

// SVG draws the charts side by side, above one legend.
func SVG(charts ...Chart) string {
	var c canvas
	var titles []string
	var named []Line
	for k, chart := range charts {
		c.printf(`<g transform="translate(%d)">`, k*panelWidth)
		chart.draw(&c)
		c.WriteString("</g>")
		titles = append(titles, chart.Title)
		for _, l := range chart.Lines {
			if l.Label != "" && !slices.ContainsFunc(named, func(o Line) bool { return o.Style == l.Style }) {
				named = append(named, l)
			}
		}
	}
	slices.SortStableFunc(named, func(a, b Line) int { return int(a.Style - b.Style) })
	width := float64(len(charts) * panelWidth)
	return c.document(strings.Join(titles, "; "), width, c.legend(named, width)+margin/2)
}

// legend sets the entries in rows, and returns where they end.
func (c *canvas) legend(lines []Line, width float64) float64 {
	const sample = 22 // the length of the piece of line beside a label
	x, y := width, float64(chartHeight)
	for _, l := range lines {
		label := shorten(l.Label, maxLabelLetters)
		length := sample + 5 + textWidth(label)
		if x+length > width-margin {
			x = margin
			y += lineHeight
		}
		c.stroke(fmt.Sprintf("M%.1f %.1fh%d", x, y-8, sample), l.Style)
		c.marker(x+sample/2, y-8, l.Style)
		c.text(x+sample+5, y-4, "start", ink, label)
		x += length + 14
	}
	return y
}

func (chart Chart) scales() (x, y scale) {
	var xs, ys []float64
	for _, l := range chart.Lines {
		for _, p := range slices.Concat(l.Points, l.Low, l.High) {
			if chart.X.canShow(p.X) && chart.Y.canShow(p.Y) {
				xs = append(xs, p.X)
				ys = append(ys, p.Y)
			}
		}
	}
	if chart.YMark != nil {
		ys = append(ys, chart.YMark.At)
	}
	return chart.X.fit(xs, frameLeft, frameRight, maxXTicks), chart.Y.fit(ys, frameBottom, frameTop, maxYTicks)
}

func (chart Chart) draw(c *canvas) {
	x, y := chart.scales()
	c.title(chart.Title)
	for _, v := range y.minor {
		c.segment(frameLeft-2.5, y.at(v), frameLeft, y.at(v), rule)
	}
	for _, v := range y.ticks {
		c.segment(frameLeft, y.at(v), frameRight, y.at(v), grid)
		c.segment(frameLeft-5, y.at(v), frameLeft, y.at(v), rule)
		c.text(frameLeft-8, y.at(v)+4, "end", soft+` font-size="11"`, y.Format(v))
	}
	c.horizontal(x, frameTop, frameBottom)
	c.segment(frameLeft, frameTop, frameLeft, frameBottom, rule)
	c.text(-(frameTop+frameBottom)/2, 17, "middle", soft+` transform="rotate(-90)"`, y.Label)
	chart.drawMarks(c, x, y)

	// An inner svg clips without an id, which would clash between the pictures of one page.
	c.printf(`<svg x="%d" y="%d" width="%d" height="%d" viewBox="%[1]d %[2]d %[3]d %[4]d">`, frameLeft-1, frameTop-1, frameRight-frameLeft+2, frameBottom-frameTop+2)
	for _, l := range chart.Lines {
		low, high := project(l.Low, x, y), project(l.High, x, y)
		slices.Reverse(high)
		if len(low) > 0 && !slices.Equal(l.Low, l.High) {
			c.printf(`<path d="%sz" fill="%s" opacity="0.18"/>`, path(append(low, high...)), l.Style.colour())
		}
	}
	drawn := make([][]Point, len(chart.Lines))
	for k, l := range chart.Lines {
		drawn[k] = project(l.Points, x, y)
		if len(drawn[k]) > 1 {
			c.stroke(path(drawn[k]), l.Style)
		}
	}
	c.WriteString("</svg>")
	for k, l := range chart.Lines {
		c.markAlong(drawn[k], l.Style)
	}
}

func (chart Chart) drawMarks(c *canvas, x, y scale) {
	const dashed, small = rule + ` stroke-dasharray="4 3"`, soft + ` font-size="11"`
	if m := chart.XMark; m != nil && x.canShow(m.At) {
		at := x.at(m.At)
		c.segment(at, frameTop, at, frameBottom, dashed)
		if at < (frameLeft+frameRight)/2 {
			c.text(at, frameTop-4, "start", small, m.Label)
		} else {
			c.text(at, frameTop-4, "end", small, m.Label)
		}
	}
	if m := chart.YMark; m != nil && y.canShow(m.At) {
		c.segment(frameLeft, y.at(m.At), frameRight, y.at(m.At), dashed)
		c.text(frameRight-2, min(y.at(m.At)+13, frameBottom-4), "end", small, m.Label)
	}
}

// markAlong puts markers on a line's own points: on all of them, or spaced
// out. Each style starts at its own offset, so that lines that coincide still show.
func (c *canvas) markAlong(pixels []Point, s Style) {
	// A line of up to maxFullyMarked points has a marker on each. Otherwise they are markerSpacing pixels apart.
	const maxFullyMarked, markerSpacing = 20, 84
	// 3 and Colours are coprime, so each colour gets its own offset, and neighbouring styles are far apart.
	ahead := float64(int(s) * 3 % Colours * markerSpacing / Colours)
	for k, p := range pixels {
		if k > 0 {
			ahead -= math.Hypot(p.X-pixels[k-1].X, p.Y-pixels[k-1].Y)
		}
		inside := p.X >= frameLeft-1 && p.X <= frameRight+1 && p.Y >= frameTop-1 && p.Y <= frameBottom+1
		if inside && (ahead <= 0 || len(pixels) <= maxFullyMarked) {
			c.marker(p.X, p.Y, s)
			ahead = markerSpacing
		}
	}
}

// project returns the points in pixels, less those too near the last to be seen.
func project(points []Point, x, y scale) []Point {
	var pixels []Point
	for _, p := range points {
		if !x.canShow(p.X) || !y.canShow(p.Y) {
			continue
		}
		q := Point{x.at(p.X), y.at(p.Y)}
		if n := len(pixels); n == 0 || math.Hypot(q.X-pixels[n-1].X, q.Y-pixels[n-1].Y) >= 1 {
			pixels = append(pixels, q)
		}
	}
	return pixels
}

func path(pixels []Point) string {
	var d strings.Builder
	separator := "M"
	for _, p := range pixels {
		fmt.Fprintf(&d, "%s%.1f %.1f", separator, p.X, p.Y)
		separator = " "
	}
	return d.String()
}
