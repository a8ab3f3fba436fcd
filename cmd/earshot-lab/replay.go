package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab/replay"
	"github.com/earshot-mesh/earshot/meshcache"
)

type replayReport struct {
	Requests   int         `json:"requests"`
	Files      int         `json:"files"`
	Bytes      int64       `json:"bytes"`
	Skipped    int         `json:"skipped_lines"`
	Unreadable int         `json:"unreadable_lines"`
	Runs       []replayRun `json:"runs"`
}

type replayRun struct {
	CacheSize int64  `json:"cache_size"`
	Ranking   string `json:"ranking"`
	replay.Result
}

func replayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay TRACE...",
		Short: "Run a trace of requests through the rankings, and print their hit ratios",
		Long: "Run a trace of requests through the rankings, and print their hit ratios.\n\n" +
			"A trace is a CSV file of time,key,size, or a Squid or Apache access log, gzipped or not.\n" +
			"Several count as one, in the order given, and - is standard input.",
		Example: "  earshot-lab replay access.log.2.gz access.log.1 access.log --cache-size 2GB",
		Args:    cobra.MinimumNArgs(1),
	}
	sizes := cmd.Flags().StringArray("cache-size", []string{"1%", "5%", "20%"}, "`SIZE` of the cache, in bytes or as a share of the trace's files (repeatable)")
	rankings := cmd.Flags().StringSlice("ranking", meshcache.Rankings(), "`NAME` of a ranking (repeatable)")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		var trace replay.Trace
		for _, path := range paths {
			if err := readTrace(&trace, path, cmd.InOrStdin()); err != nil {
				return err
			}
		}
		if trace.Requests() == 0 {
			return fmt.Errorf("the trace has no requests; %d lines were no GET with status 200", trace.Skipped)
		}
		report := replayReport{Requests: trace.Requests(), Skipped: trace.Skipped, Unreadable: trace.Unreadable}
		report.Files, report.Bytes = trace.Files()
		for _, size := range *sizes {
			capacity, err := replayCapacity(size, report.Bytes)
			if err != nil {
				return err
			}
			for _, name := range *rankings {
				ranking, err := meshcache.NewRanking(name, capacity)
				if err != nil {
					return err
				}
				report.Runs = append(report.Runs, replayRun{capacity, strings.ToLower(name), trace.Run(ranking, capacity)})
			}
		}
		if *asJSON {
			return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
		}
		return report.print(cmd.OutOrStdout())
	}
	return cmd
}

func readTrace(trace *replay.Trace, path string, in io.Reader) error {
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer f.Close()
		in = f
	}
	if err := trace.Read(in); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// replayCapacity reads a size, or a percentage of all.
func replayCapacity(text string, all int64) (int64, error) {
	if number, ok := strings.CutSuffix(text, "%"); ok {
		if share, err := strconv.ParseFloat(strings.TrimSpace(number), 64); err == nil && share > 0 && share <= 100 {
			return int64(float64(all) * share / 100), nil
		}
	} else if bytes, err := humanize.ParseBytes(text); err == nil && bytes <= 1<<50 && !strings.Contains(text, ",") {
		return int64(bytes), nil
	}
	return 0, fmt.Errorf("--cache-size %.80q is neither a size up to 1PiB, like 1.5GB, nor a share up to 100%%, like 5%%", text)
}

func (r *replayReport) print(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%d requests for %d files, which take %s.\n", r.Requests, r.Files, humanize.IBytes(uint64(r.Bytes)))
	if r.Skipped+r.Unreadable > 0 {
		fmt.Fprintf(w, "Lines left out: %d that are no GET with status 200, and %d that cannot be read.\n", r.Skipped, r.Unreadable)
	}
	fmt.Fprintln(w, "\nCACHE\tRANKING\tHITS\tBYTE HITS")
	for _, run := range r.Runs {
		fmt.Fprintf(w, "%s\t%s\t%.1f%%\t%.1f%%\n", humanize.IBytes(uint64(run.CacheSize)), run.Ranking, 100*run.Hits, 100*run.ByteHits)
	}
	return w.Flush()
}
