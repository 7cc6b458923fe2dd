package plot

import (
	"encoding/xml"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// texts parses a picture strictly, and returns what its text elements say.
func texts(t *testing.T, svg string) []string {
	t.Helper()
	var texts []string
	for decoder, element := xml.NewDecoder(strings.NewReader(svg)), ""; ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return texts
		} else if err != nil {
			t.Fatalf("%v in %s", err, svg)
		}
		switch token := token.(type) {
		case xml.StartElement:
			element = token.Name.Local
			if !slices.Contains([]string{"svg", "style", "rect", "g", "path", "text"}, element) {
				t.Fatalf("the picture holds a %s element", element)
			}
		case xml.CharData:
			if element == "text" {
				texts = append(texts, string(token))
			}
		}
	}
}

func TestTicksAreRoundNumbers(t *testing.T) {
	for _, c := range []struct {
		axis   Axis
		values []float64
		want   string
	}{
		{Axis{Log: true}, []float64{3, 40}, "2 5 10 20 50"},
		{Axis{Log: true}, []float64{0, 0.3, 4000}, "1 10 100 1000"},
		{Axis{Log: true, Min: 1e-10}, []float64{1e-14, 0.7}, "1e-10 1e-8 1e-6 1e-4 0.01 1"},
		{Axis{Log: true}, []float64{5}, "5 10"},
		{Axis{FromZero: true}, []float64{70, 93}, "0 20 40 60 80 100"},
		{Axis{}, []float64{-0.25, 0.21}, "-0.3 -0.2 -0.1 0 0.1 0.2 0.3"},
	} {
		s := c.axis.fit(c.values, 0, 1, 6)
		var labels []string
		for _, v := range s.ticks {
			labels = append(labels, s.Format(v))
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%v: ticks %q, want %q", c.values, got, c.want)
		}
	}
}

func TestDecadesAreEquallyWide(t *testing.T) {
	s := Axis{Log: true, Reversed: true}.fit([]float64{1, 1e4}, 100, 500, 6)
	for v, want := range map[float64]float64{1: 500, 10: 400, 1e3: 200, 1e4: 100} {
		if got := s.at(v); math.Abs(got-want) > 1e-9 {
			t.Errorf("%v is at %v, want %v", v, got, want)
		}
	}
}

func TestAnyNumbersGiveAValidPicture(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	odd := []float64{0, 1, 1, -1, 1 + 1e-15, 5e-324, 1e-299, 1e299, -1e299, math.MaxFloat64, math.Inf(1), math.NaN()}
	draw := func() float64 {
		if random.IntN(2) == 0 {
			return odd[random.IntN(len(odd))]
		}
		return math.Exp(10 * random.NormFloat64())
	}
	for range 500 {
		line := Line{Label: "a", Style: Style(random.IntN(40))}
		for range random.IntN(4) {
			line.Points = append(line.Points, Point{draw(), draw()})
			line.Low = append(line.Low, Point{draw(), draw()})
		}
		svg := SVG(Chart{X: Axis{Log: random.IntN(2) == 0}, Y: Axis{Log: random.IntN(2) == 0}, Lines: []Line{line}, YMark: &Mark{At: draw()}})
		if n := len(texts(t, svg)); strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") || n < 4 || n > 24 {
			t.Fatalf("%+v gives %d labels in %s", line, n, svg)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name, shown = `<script>"a"&'b'` + "\x00\xff", `<script>"a"&'b'` + "\ufffd\ufffd"
	chart := Chart{Title: name, X: Axis{Label: name}, Lines: []Line{{Label: name, Points: []Point{{1, 1}}}}, XMark: &Mark{1, name}}
	timeline := Timeline{Title: name, Time: Axis{Max: 1}, Rows: []Row{{Label: name, Bars: []Bar{{From: 0, To: 2}}}}}
	for svg, want := range map[string]int{SVG(chart): 4, timeline.SVG(): 2} {
		if got := slices.DeleteFunc(texts(t, svg), func(s string) bool { return s != shown }); len(got) != want {
			t.Errorf("the name shows %d times, want %d, in %s", len(got), want, svg)
		}
	}
}
