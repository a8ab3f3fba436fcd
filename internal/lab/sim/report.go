package sim

import (
	"encoding/csv"
	"fmt"
	"io"
	"runtime"
	"strings"
	"text/tabwriter"

	"golang.org/x/sync/errgroup"
)

// RunAll is Run for each of several options, side by side.
func RunAll(runs []Options) ([]Result, error) {
	results := make([]Result, len(runs))
	var g errgroup.Group
	g.SetLimit(runtime.GOMAXPROCS(0))
	for i, o := range runs {
		g.Go(func() (err error) { results[i], err = Run(o); return err })
	}
	return results, g.Wait()
}

func rows(results []Result) [][]string {
	all := [][]string{{"policy", "mean_hops", "local_hits", "uplink", "transmissions", "calls", "rate_mbps", "unserved"}}
	for _, r := range results {
		all = append(all, strings.Fields(fmt.Sprintf("%s %.3f %.3f %.3f %.3f %.2f %.2f %d",
			r.Policy, r.MeanHops, r.LocalHits, r.Uplink, r.Transmissions, r.Calls, r.Rate, r.Unserved)))
	}
	return all
}

// WriteTable writes a line for each result, for people.
func WriteTable(w io.Writer, results []Result) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows(results) {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	return table.Flush()
}

// WriteCSV writes the same for programs.
func WriteCSV(w io.Writer, results []Result) error { return csv.NewWriter(w).WriteAll(rows(results)) }
