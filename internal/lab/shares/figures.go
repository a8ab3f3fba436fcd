package shares

import (
	"fmt"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/lab/plot"
)

// A study varies the size of the graph at one ratio of reads to updates, and the
// ratio at one size.
type study struct {
	name, file, vertices string
	choose               algorithm
	sizes                []float64
	size, ratio          float64
}

var (
	studies = []study{
		{"OIRSP", "oirsp.svg", "clusters", oirsp, []float64{5, 10, 20, 30, 40, 60, 80}, 30, 10},
		{"OISAP", "oisap.svg", "routers", oisap, []float64{4, 8, 12, 16, 20}, 12, 10},
	}
	ratios = []float64{0.3, 1, 3, 10, 30, 100, 300}
)

// Figures writes oirsp.svg and oisap.svg into dir.
func Figures(dir string) error {
	for _, s := range studies {
		bySize, err := s.chart(s.sizes, func(n float64) (costs, error) { return measure(s.choose, int(n), s.ratio) })
		if err != nil {
			return err
		}
		bySize.Title, bySize.X = s.name+" as the graph grows", plot.Axis{Label: s.vertices}
		bySize.Note = fmt.Sprintf("%v reads an update; mean of %d random graphs", s.ratio, trials)

		byRatio, err := s.chart(ratios, func(ratio float64) (costs, error) { return measure(s.choose, int(s.size), ratio) })
		if err != nil {
			return err
		}
		byRatio.Title, byRatio.X, byRatio.Y.Log = s.name+" as reads outnumber updates", plot.Axis{Label: "reads an update", Log: true}, true
		byRatio.Note = fmt.Sprintf("%v %s; mean of %d random graphs", s.size, s.vertices, trials)

		if err := plot.Save(filepath.Join(dir, s.file), bySize, byRatio); err != nil {
			return err
		}
	}
	return nil
}

func (s study) chart(xs []float64, at func(x float64) (costs, error)) (plot.Chart, error) {
	c := plot.Chart{Y: plot.Axis{Label: "links crossed for an update and its reads"}}
	for _, name := range []string{s.name, "no replication", "full replication", "random"} {
		c.Series = append(c.Series, plot.Series{Name: name, X: xs})
	}
	for _, x := range xs {
		ys, err := at(x)
		if err != nil {
			return c, err
		}
		for i, y := range ys {
			c.Series[i].Y = append(c.Series[i].Y, y)
		}
	}
	return c, nil
}
