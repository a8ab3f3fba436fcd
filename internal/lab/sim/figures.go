package sim

import (
	"fmt"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/lab/plot"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// figureSeeds is how many runs each point of a figure is the mean of.
const figureSeeds = 3

// Timelines charts the results' hops against time.
func Timelines(results []Result) plot.Chart {
	chart := plot.Chart{Title: "Access cost against time", X: plot.Axis{Label: "minutes"}, Y: plot.Axis{Label: "mean hops"}}
	for _, r := range results {
		s := plot.Series{Name: r.Policy}
		for _, p := range r.Timeline {
			s.X, s.Y = append(s.X, p.Minutes), append(s.Y, p.MeanHops)
		}
		chart.Series = append(chart.Series, s)
	}
	return chart
}

// sweep returns, for each policy and x, the mean of a few seeds' results.
func sweep(base Options, policies []string, xs []float64, set func(*Options, float64)) (map[string][]Result, error) {
	var runs []Options
	for _, policy := range policies {
		for _, x := range xs {
			for seed := range uint64(figureSeeds) {
				o := base
				o.Policy, o.Seed = policy, seed+1
				set(&o, x)
				runs = append(runs, o)
			}
		}
	}
	results, err := RunAll(runs)
	means := map[string][]Result{}
	for i := 0; i < len(results) && err == nil; i += figureSeeds {
		mean := Result{Policy: results[i].Policy, Timeline: make([]Point, timePoints)}
		for _, r := range results[i : i+figureSeeds] {
			mean.MeanHops += r.MeanHops / figureSeeds
			mean.Rate += r.Rate / figureSeeds
			mean.Transmissions += r.Transmissions / figureSeeds
			for n, p := range r.Timeline {
				mean.Timeline[n].Minutes += p.Minutes / figureSeeds
				mean.Timeline[n].MeanHops += p.MeanHops / figureSeeds
			}
		}
		means[mean.Policy] = append(means[mean.Policy], mean)
	}
	return means, err
}

func lines(chart plot.Chart, policies []string, xs []float64, means map[string][]Result, y func(Result) float64) plot.Chart {
	for _, policy := range policies {
		s := plot.Series{Name: policy, X: xs}
		for _, r := range means[policy] {
			s.Y = append(s.Y, y(r))
		}
		chart.Series = append(chart.Series, s)
	}
	return chart
}

func onGrid(w, h int) (o Options, err error) {
	o = Defaults()
	o.Topology, err = topology.Grid(w, h)
	if err == nil {
		o.Topology, err = o.Topology.WithLoss(0)
	}
	return o, err
}

// Figures draws policies.svg and caching-routers.svg in a folder.
func Figures(dir string) error {
	for name, draw := range map[string]func() ([]plot.Chart, error){"policies.svg": policyCharts, "caching-routers.svg": cachingRouterCharts} {
		charts, err := draw()
		if err == nil {
			err = plot.Save(filepath.Join(dir, name), charts...)
		}
		if err != nil {
			return fmt.Errorf("draw %s: %w", name, err)
		}
	}
	return nil
}

func policyCharts() ([]plot.Chart, error) {
	base, err := onGrid(20, 10)
	if err != nil {
		return nil, err
	}
	base.Requests = 1200 // an hour's
	files := []float64{20, 60, 130, 260, 400, 600}
	means, err := sweep(base, Policies(), files, func(o *Options, x float64) { o.Files = int(x) })
	if err != nil {
		return nil, err
	}
	const note = "Simulated: 200 routers, 3 slots, one hour from cold"
	var at260 []Result
	for _, policy := range Policies() {
		at260 = append(at260, means[policy][3])
	}
	overTime := Timelines(at260)
	overTime.Note = note + ", 260 files"
	return []plot.Chart{
		lines(plot.Chart{Title: "Access cost against the number of files", Note: note, X: plot.Axis{Label: "files"}, Y: plot.Axis{Label: "mean hops"}},
			Policies(), files, means, func(r Result) float64 { return r.MeanHops }),
		overTime,
	}, nil
}

func cachingRouterCharts() ([]plot.Chart, error) {
	base, err := onGrid(7, 7)
	if err != nil {
		return nil, err
	}
	base.Publishers, base.Files, base.FileSize, base.Slots, base.Requests = 2, 980, 1e6, 980, 4900
	base.Interval = base.Period
	policies, routers := []string{"saving", "path-delay", "paper"}, []float64{0, 1, 2, 4, 8, 16, 32, 49}
	means, err := sweep(base, policies, routers, func(o *Options, x float64) { o.Share = x / 49 })
	const note = "Simulated: 49 routers, 98 clients at 1 Mbit/s, 980 files of 1 MB"
	x := plot.Axis{Label: "caching routers"}
	return []plot.Chart{
		lines(plot.Chart{Title: "Download rate", Note: note, X: x, Y: plot.Axis{Label: "mean Mbit/s"}},
			policies, routers, means, func(r Result) float64 { return r.Rate }),
		lines(plot.Chart{Title: "Transmissions", Note: note, X: x, Y: plot.Axis{Label: "of the file, for each request"}},
			policies, routers, means, func(r Result) float64 { return r.Transmissions }),
	}, err
}
