// Package plot draws charts as SVG that needs nothing else: no font, script or
// style sheet. The same bytes serve inside a page and as a file.
package plot

import (
	"fmt"
	"html"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Sizes are in the picture's own units. A panel is narrow so that its text can still be read on a phone.
// The small offsets in the drawing code are in these units too, and place ticks and labels by eye.
const (
	panelWidth = 400
	margin     = 12
	lineHeight = 18
	// letterWidth is a generous mean over the fonts that a viewer may choose.
	letterWidth = 6.6
	// maxTitleLetters is as many as fit across a panel.
	maxTitleLetters = 50
)

// darkStyle follows the reader's preference. The light colours are attributes,
// which every viewer understands, and the paper is opaque, so either set reads on any page.
const darkStyle = `<style>@media (prefers-color-scheme:dark){.paper{fill:#161b22}.ink{fill:#e6edf3}.soft{fill:#a3adb8}.grid{stroke:#2b323b}.rule{stroke:#7d8590}.idle{fill:#2b323b}}</style>`

// The attributes of what darkStyle recolours.
const (
	paper = `class="paper" fill="#fff"`
	ink   = `class="ink" fill="#1f2328"`
	soft  = `class="soft" fill="#59636e"`
	grid  = `class="grid" stroke="#e6e9ed"`
	rule  = `class="rule" stroke="#8c959f"`
	idle  = `class="idle" fill="#eceff2"`
)

// Style numbers the ways to draw a line, from 0. Each has its own shape of
// marker as well as its colour, so that none is told apart by colour alone.
type Style int

// Muted is the style of lines that are only background.
const Muted Style = -1

// Colours is the number of styles before colours repeat, with other dashes and markers.
const Colours = len(colours)

// colours are from Okabe and Ito, "Color Universal Design", less the yellow and
// with grey for black, so that all show on light and on dark.
var colours = [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#808080"}

var dashes = [...]string{"none", "7 3", "2 3", "9 3 2 3"}

// markers are a circle, a square, a triangle, a diamond, a triangle on its tip,
// a cross and a saltire, each drawn from its centre.
var markers = [...]string{
	"m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0z", "m-3-3h6v6h-6z", "m0-4.5l4.2 7.5h-8.4z", "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
	"m0 4.5l4.2-7.5h-8.4z", "m-1.3-4.5h2.6v3.2h3.2v2.6h-3.2v3.2h-2.6v-3.2h-3.2v-2.6h3.2z", "m0-2l2.4-2.4l2 2l-2.4 2.4l2.4 2.4l-2 2l-2.4-2.4l-2.4 2.4l-2-2l2.4-2.4l-2.4-2.4l2-2z",
}

func (s Style) colour() string {
	if s == Muted {
		return "#9aa3ad"
	}
	return colours[int(s)%Colours]
}

// canvas collects the elements of a picture.
type canvas struct{ strings.Builder }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format, args...) }

// text writes s as text, whatever it holds. anchor is start, middle or end.
func (c *canvas) text(x, y float64, anchor, attributes, s string) {
	c.printf(`<text x="%.1f" y="%.1f" text-anchor="%s" %s>%s</text>`, x, y, anchor, attributes, escape(s))
}

func (c *canvas) title(s string) {
	c.text(margin, 22, "start", ink+` font-size="13" font-weight="600"`, shorten(s, maxTitleLetters))
}

func (c *canvas) segment(x1, y1, x2, y2 float64, attributes string) {
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" %s/>`, x1, y1, x2, y2, attributes)
}

func (c *canvas) stroke(path string, s Style) {
	look := `stroke-width="0.8" opacity="0.6"`
	if s != Muted {
		look = fmt.Sprintf(`stroke-width="1.8" stroke-dasharray="%s"`, dashes[int(s)/Colours%len(dashes)])
	}
	c.printf(`<path d="%s" fill="none" stroke="%s" stroke-linejoin="round" %s/>`, path, s.colour(), look)
}

func (c *canvas) marker(x, y float64, s Style) {
	if s != Muted {
		c.printf(`<path d="M%.1f %.1f%s" fill="%s"/>`, x, y, markers[(int(s)+int(s)/Colours)%len(markers)], s.colour())
	}
}

// horizontal draws a horizontal axis along the bottom of a frame, with its grid and its label.
func (c *canvas) horizontal(x scale, top, bottom float64) {
	for _, v := range x.minor {
		c.segment(x.at(v), bottom, x.at(v), bottom+2.5, rule)
	}
	for _, v := range x.ticks {
		c.segment(x.at(v), top, x.at(v), bottom, grid)
		c.segment(x.at(v), bottom, x.at(v), bottom+5, rule)
		c.text(x.at(v), bottom+17, "middle", soft+` font-size="11"`, x.Format(v))
	}
	c.segment(x.from, bottom, x.to, bottom, rule)
	c.text((x.from+x.to)/2, bottom+34, "middle", soft, x.Label)
}

// document wraps the elements as a whole picture, named for those who cannot see it.
func (c *canvas) document(name string, width, height float64) string {
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="%s" width="%g" height="%g" viewBox="0 0 %[2]g %[3]g" `+
		`font-family="system-ui,-apple-system,'Segoe UI',Helvetica,Arial,sans-serif" font-size="12">%s<rect width="%[2]g" height="%[3]g" rx="6" %[5]s/>%s</svg>`+"\n",
		escape(name), width, height, darkStyle, paper, c.String())
}

// escape makes s safe in XML and in HTML. XML has no way to write most control characters.
func escape(s string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s))
}

// shorten cuts the middle out of a text of more than limit letters.
func shorten(s string, limit int) string {
	letters := []rune(s)
	if len(letters) <= limit {
		return s
	}
	return string(letters[:limit/2]) + "…" + string(letters[len(letters)-(limit-1)/2:])
}

func textWidth(s string) float64 { return letterWidth * float64(utf8.RuneCountInString(s)) }
