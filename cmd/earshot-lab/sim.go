package main

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/internal/lab/plot"
	"github.com/earshot-mesh/earshot/internal/lab/replay"
	"github.com/earshot-mesh/earshot/internal/lab/sim"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

type simFlags struct {
	sim.Options
	topology, fileSize string
	trace, svg         string
	loss               float64
	mapLoss            bool
	policies           []string
	json, csv          bool
}

func simCommand() *cobra.Command {
	f := &simFlags{Options: sim.Defaults()}
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Simulate placement with the daemon's own deciding code",
		Example: `  earshot-lab sim --topology grid:20x10 --policy all
  earshot-lab sim --topology random:100 --files 130 --shifts 2 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			runs, err := f.runs(cmd.InOrStdin())
			if err != nil {
				return err
			}
			results, err := sim.RunAll(runs)
			if err != nil {
				return err
			}
			if f.svg != "" {
				if err := plot.Save(f.svg, sim.Timelines(results)); err != nil {
					return err
				}
			}
			return f.write(cmd.OutOrStdout(), results)
		},
	}
	f.add(cmd.Flags())
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.MarkFlagsMutuallyExclusive("loss", "map-loss")
	return cmd
}

func (f *simFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.topology, "topology", "grid:20x10", topology.Forms)
	flags.StringSliceVar(&f.policies, "policy", []string{f.Policy}, "all, or some of "+strings.Join(sim.Policies(), ", "))
	flags.Uint64Var(&f.Seed, "seed", f.Seed, "fixes the whole run")
	flags.IntVar(&f.Files, "files", f.Files, "number of files")
	flags.StringVar(&f.fileSize, "file-size", "1MiB", "their mean `SIZE`")
	flags.Float64Var(&f.Spread, "spread", 0, "σ of the logarithm of their sizes")
	flags.IntVar(&f.Slots, "slots", f.Slots, "each cache's size, in files of the mean size")
	flags.BoolVar(&f.Web, "web", false, "files come from the web through router 0, and have no pinned originals")
	flags.IntVar(&f.Publishers, "publishers", 0, "clients on each router, which hold the originals in its place")
	flags.Float64Var(&f.PublisherRate, "publisher-rate", f.PublisherRate, "Mbit/s at which those upload")
	flags.IntVar(&f.Requests, "requests", f.Requests, "number of requests")
	flags.Float64Var(&f.Zipf, "zipf", f.Zipf, "exponent of the files' popularity")
	flags.Float64Var(&f.Skew, "skew", 0, "exponent of the routers' demand; 0 is even")
	flags.IntVar(&f.Shifts, "shifts", 0, "times that the files' popularity is shuffled")
	flags.DurationVar(&f.Interval, "interval", f.Interval, "mean time between one router's requests")
	flags.DurationVar(&f.Period, "period", f.Period, "time between reports")
	flags.Float64Var(&f.loss, "loss", 0, "share of attempts lost on every link")
	flags.BoolVar(&f.mapLoss, "map-loss", false, "take each link's loss from the topology")
	flags.BoolVar(&f.Deaf, "no-overhearing", false, "only the routers on a route hear it")
	flags.Float64Var(&f.Share, "share", f.Share, "part of the routers that have a cache")
	flags.Float64Var(&f.Churn, "churn", 0, "restarts of each router an hour, each 5 minutes long")
	flags.StringVar(&f.trace, "trace", "", "take the files and their order from a trace `FILE`, as replay reads it")
	flags.StringVar(&f.svg, "svg", "", "also plot hops against time in this `FILE`")
	flags.BoolVar(&f.json, "json", false, "print a JSON object for each policy")
	flags.BoolVar(&f.csv, "csv", false, "print CSV")
}

func (f *simFlags) runs(stdin io.Reader) (runs []sim.Options, err error) {
	size, err := humanize.ParseBytes(f.fileSize)
	if err != nil {
		return nil, fmt.Errorf("--file-size %q is not a size such as 256KiB", f.fileSize)
	}
	f.FileSize = int64(min(size, 1<<62))
	f.Topology, err = topology.Parse(f.topology, f.Seed)
	if err == nil && !f.mapLoss {
		f.Topology, err = f.Topology.WithLoss(f.loss)
	}
	if err != nil {
		return nil, err
	}
	if f.trace != "" {
		var trace replay.Trace
		if err := readTrace(&trace, f.trace, stdin); err != nil {
			return nil, err
		}
		for file, size := range trace.All() {
			f.Trace = append(f.Trace, sim.Access{Key: file, Size: size})
		}
		if f.Trace == nil {
			return nil, fmt.Errorf("%s has no requests", f.trace)
		}
	}
	if slices.Contains(f.policies, "all") {
		f.policies = sim.Policies()
	}
	for _, name := range f.policies {
		f.Policy = strings.ToLower(name)
		runs = append(runs, f.Options)
	}
	return runs, nil
}

func (f *simFlags) write(w io.Writer, results []sim.Result) error {
	switch {
	case f.csv:
		return sim.WriteCSV(w, results)
	case !f.json:
		return sim.WriteTable(w, results)
	}
	for _, r := range results {
		if err := json.NewEncoder(w).Encode(r); err != nil {
			return err
		}
	}
	return nil
}
