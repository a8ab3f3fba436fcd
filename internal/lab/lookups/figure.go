package lookups

import (
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/lab/plot"
)

const requests = 10_000

var ways = [3]string{"flooding", "ring", "DiCAS"}

// busy is 200 routers at a rate, for long enough that answers go stale.
func busy(rate float64) Scenario { return Scenario{20, 10, rate, max(requests, int(rate*200*4)), 1} }

// Figure draws lookups.svg in a folder.
func Figure(dir string) error {
	bySize := sweep{x: plot.Axis{Label: "Routers", Log: true}, note: "Modelled grids; each router asks once a minute"}
	for _, grid := range [][2]int{{5, 5}, {7, 7}, {10, 10}, {20, 10}, {17, 17}} { // the largest within 32 hops
		bySize.add(float64(grid[0]*grid[1]), Scenario{grid[0], grid[1], 1, requests, 1})
	}
	byRate := sweep{x: plot.Axis{Label: "Requests a minute at each router", Log: true}, note: "A modelled grid of 200 routers"}
	for _, rate := range []float64{0.1, 0.3, 1, 3, 10, 30, 100} {
		byRate.add(rate, busy(rate))
	}
	var charts []plot.Chart
	for _, s := range []sweep{bySize, byRate} {
		charts = append(charts,
			s.chart("Messages a look-up", plot.Axis{Label: "Transmissions", Log: true}, func(r Result) float64 { return r.Messages }),
			s.chart("Delay of a look-up", plot.Axis{Label: "Airtime until a holder is known, ms"}, func(r Result) float64 { return r.Delay }))
	}
	return plot.Save(filepath.Join(dir, "lookups.svg"), charts...)
}

// A sweep is the results along one axis.
type sweep struct {
	x       plot.Axis
	note    string
	xs      []float64
	results [][3]Result
}

func (s *sweep) add(x float64, scenario Scenario) {
	s.xs, s.results = append(s.xs, x), append(s.results, Run(scenario))
}

func (s *sweep) chart(title string, y plot.Axis, value func(Result) float64) plot.Chart {
	c := plot.Chart{Title: title, Note: s.note, X: s.x, Y: y}
	for way, name := range ways {
		series := plot.Series{Name: name, X: s.xs}
		for _, r := range s.results {
			series.Y = append(series.Y, value(r[way]))
		}
		c.Series = append(c.Series, series)
	}
	return c
}
