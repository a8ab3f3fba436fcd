// Package plot draws line and bar charts as SVG, for the docs. A figure follows
// the reader's light or dark theme, and the same values give the same bytes.
package plot

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
)

// MaxSeries is how many series a chart can tell apart.
const MaxSeries = 10

// A Chart is one panel of a figure.
type Chart struct {
	Title string
	// Note is a line under the title, such as how the values were had.
	Note string
	X, Y Axis
	// Groups makes it a bar chart, in which each Series has a Y for each group.
	Groups []string
	Series []Series
}

// An Axis is linear unless Log is set. A linear Y axis includes zero.
type Axis struct {
	Label string
	Log   bool
}

// A Series is one line, or one bar of each group. A Y that is NaN is left out.
type Series struct {
	Name string
	X, Y []float64
}

// Save writes charts, two to a row, as one SVG file. It makes the file's folder.
func Save(path string, charts ...Chart) error {
	svg, err := SVG(charts...)
	if err != nil {
		return fmt.Errorf("draw %s: %w", path, err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, svg, 0o644)
}

// SVG returns what Save writes.
func SVG(charts ...Chart) ([]byte, error) {
	if len(charts) == 0 {
		return nil, errors.New("a figure needs a chart")
	}
	var c canvas
	columns := min(len(charts), 2)
	c.begin(columns*width, (len(charts)+1)/2*height, charts[0].Title)
	for i, chart := range charts {
		if err := chart.check(); err != nil {
			return nil, fmt.Errorf("chart %q: %w", chart.Title, err)
		}
		c.printf(`<g transform="translate(%d %d)">`, i%columns*width, i/columns*height)
		chart.draw(&c)
		c.printf(`</g>`)
	}
	c.printf(`</svg>`)
	return c.Bytes(), nil
}

func (c Chart) check() error {
	if len(c.Series) == 0 || len(c.Series) > MaxSeries {
		return fmt.Errorf("it has %d series, not 1 to %d", len(c.Series), MaxSeries)
	}
	for _, s := range c.Series {
		want := len(s.X)
		if len(c.Groups) > 0 {
			want = len(c.Groups)
		}
		if len(s.Y) != want {
			return fmt.Errorf("series %q has %d values for %d places", s.Name, len(s.Y), want)
		}
		if slices.ContainsFunc(s.X, math.IsNaN) {
			return fmt.Errorf("series %q has an X that is no number", s.Name)
		}
		if err := errors.Join(c.X.check(s.X), c.Y.check(s.Y)); err != nil {
			return fmt.Errorf("series %q: %w", s.Name, err)
		}
	}
	return nil
}

func (a Axis) check(values []float64) error {
	for _, v := range values {
		noLogarithm := a.Log && v <= 0
		if math.IsInf(v, 0) || noLogarithm {
			return fmt.Errorf("%v has no place on the axis %q", v, a.Label)
		}
	}
	return nil
}
