package plot

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// A panel and its plotting area, in pixels.
const (
	width, height       = 560, 400
	left, right, bottom = 70.0, width - 24.0, height - 50.0
	// letter is about the width of one in the legend.
	letter = 6.8
	// A line with more points than this has no markers.
	maxMarked = 30
)

func (c Chart) draw(on *canvas) {
	on.text(16, 26, "start", "title", c.Title)
	top := 30.0
	if c.Note != "" {
		on.text(16, 44, "start", "faint", c.Note)
		top += 18
	}
	top = c.legend(on, top+18) + 22

	var xs, ys []float64
	for _, s := range c.Series {
		xs, ys = append(xs, s.X...), append(ys, s.Y...)
	}
	if !c.Y.Log {
		ys = append(ys, 0)
	} else if len(c.Groups) > 0 {
		for _, v := range slices.Clone(ys) {
			ys = append(ys, v*0.9) // so that the least has a bar
		}
	}
	y := newScale(c.Y, ys, bottom, top)
	for _, tick := range y.ticks {
		on.rule(left, y.at(tick), right, y.at(tick))
		on.text(left-8, y.at(tick)+4, "end", "faint", number(tick, 6))
	}
	on.printf(`<text transform="translate(20 %.1f) rotate(-90)" text-anchor="middle">%s</text>`, (top+bottom)/2, escape(c.Y.Label))
	on.text((left+right)/2, bottom+38, "middle", "", c.X.Label)
	if len(c.Groups) > 0 {
		c.bars(on, y)
	} else {
		c.lines(on, newScale(c.X, xs, left, right), y)
	}
}

// legend wraps the series' names in rows from y down, and returns the last row's y.
func (c Chart) legend(on *canvas, y float64) float64 {
	x := 16.0
	for i, s := range c.Series {
		w := 42 + letter*float64(utf8.RuneCountInString(s.Name))
		if x+w > width {
			x, y = 16, y+18
		}
		if len(c.Groups) > 0 {
			on.bar(i, x+10, y-9, 14, 10)
		} else {
			on.line(i, fmt.Sprintf("M%.1f %.1fh24", x, y-4))
			on.marker(i, x+12, y-4)
		}
		on.text(x+30, y, "start", "", s.Name)
		x += w
	}
	return y
}

func (c Chart) lines(on *canvas, x, y scale) {
	for _, tick := range x.ticks {
		on.rule(x.at(tick), y.from, x.at(tick), y.to)
		on.text(x.at(tick), bottom+18, "middle", "faint", number(tick, 6))
	}
	for n, s := range c.Series {
		var path strings.Builder
		pen := 'M'
		for i, v := range s.Y {
			if math.IsNaN(v) {
				pen = 'M'
				continue
			}
			fmt.Fprintf(&path, "%c%.1f %.1f", pen, x.at(s.X[i]), y.at(v))
			pen = 'L'
			if len(s.Y) <= maxMarked {
				on.marker(n, x.at(s.X[i]), y.at(v))
			}
		}
		on.line(n, path.String())
	}
}

func (c Chart) bars(on *canvas, y scale) {
	slot := (right - left) / float64(len(c.Groups))
	w, base := min(0.8*slot/float64(len(c.Series)), 64), y.from
	if !y.log {
		base = y.at(0)
	}
	for g, name := range c.Groups {
		centre := left + slot*(float64(g)+0.5)
		on.text(centre, bottom+18, "middle", "faint", name)
		for n, s := range c.Series {
			if math.IsNaN(s.Y[g]) {
				continue
			}
			x, end := centre+w*(float64(n)-float64(len(c.Series))/2), y.at(s.Y[g])
			on.bar(n, x+w/20, min(end, base), w*0.9, math.Abs(end-base))
			if label := number(s.Y[g], 3); float64(len(label))*5.5 < w+2 {
				on.text(x+w/2, min(end, base)-4, "middle", "value", label)
			}
		}
	}
}
