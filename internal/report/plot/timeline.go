package plot

import "fmt"

// Bar is a stretch of work. Setup says that it is not the method's own.
type Bar struct {
	From, To float64
	Setup    bool
}

// Row is one worker's row of a timeline.
type Row struct {
	Label string
	Bars  []Bar
	// Busy is the share of the whole run, shown or not, that it spent working.
	Busy float64
}

// Timeline shows who worked and who waited, from time zero to Time.Max.
type Timeline struct {
	Title string
	Style Style
	Time  Axis
	Rows  []Row
}

// SVG draws the timeline.
func (t Timeline) SVG() string {
	const left, right, top, pitch, thickness = 44, panelWidth - 52, 48, 15, 10
	const small = soft + ` font-size="11"`
	var c canvas
	t.Time.FromZero = true
	x, bottom := t.Time.fit(nil, left, right, maxXTicks), float64(top+pitch*len(t.Rows))
	c.title(t.Title)
	c.text(margin, top-7, "start", small, "worker")
	c.text(panelWidth-margin, top-7, "end", small, "busy")
	c.horizontal(x, top, bottom)
	for k, row := range t.Rows {
		y := float64(top + pitch*k)
		c.text(left-8, y+9, "end", small, row.Label)
		c.text(panelWidth-margin, y+9, "end", small, fmt.Sprintf("%.0f%%", 100*row.Busy))
		c.printf(`<rect x="%d" y="%g" width="%d" height="%d" %s/>`, left, y, right-left, thickness, idle)
		for _, setup := range []bool{true, false} {
			var d canvas
			for _, bar := range row.Bars {
				if from, to := x.at(bar.From), min(x.at(bar.To), right); bar.Setup == setup && from < right {
					// A hairline between bars shows where one ends and the next begins.
					d.printf("M%.1f %gH%.1f", from, y+thickness/2, max(to-0.5, from+0.4))
				}
			}
			c.printf(`<path d="%s" stroke="%s" stroke-width="%d"/>`, d.String(), t.colour(setup), thickness)
		}
	}
	at, y := float64(margin), bottom+44
	for _, key := range [][2]string{{"working or in transit", `fill="` + t.colour(false) + `"`}, {"waiting", idle}, {"set-up", `fill="` + t.colour(true) + `"`}} {
		c.printf(`<rect x="%.1f" y="%g" width="16" height="%d" %s/>`, at, y, thickness, key[1])
		c.text(at+21, y+9, "start", ink, key[0])
		at += 34 + textWidth(key[0])
	}
	return c.document("Timeline of "+t.Title, panelWidth, y+thickness+margin)
}

func (t Timeline) colour(setup bool) string {
	if setup {
		return Muted.colour()
	}
	return t.Style.colour()
}
