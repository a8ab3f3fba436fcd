package bench

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// A table's first row is its heading.
type table [][]string

// WriteText writes the report for a terminal.
func (r *Report) WriteText(w io.Writer) error { return r.write(w, table.text) }

// WriteMarkdown writes the report for a page.
func (r *Report) WriteMarkdown(w io.Writer) error { return r.write(w, table.markdown) }

func (r *Report) write(w io.Writer, format func(table) string) error {
	parts := []string{r.setting() + "\n"}
	for _, t := range []table{r.downloads(), r.idling(), r.ownDownloads(), r.ownPings(), r.checks()} {
		if len(t) > 1 {
			parts = append(parts, format(t))
		}
	}
	if notes := r.notes(); notes != "" {
		parts = append(parts, notes)
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

func (r *Report) setting() string {
	facts := []string{
		fmt.Sprintf("Earshot %s on emulated %s: %s, %d routers, seed %d", r.Version, r.radioName(), r.Topology, r.Routers, r.Seed),
		r.Machine,
	}
	for _, result := range r.Results {
		for _, fact := range result.facts() {
			if !slices.Contains(facts, fact) {
				facts = append(facts, fact)
			}
		}
	}
	return strings.Join(facts, ". ") + "."
}

// facts returns what a reader must know about a run, beside its figures.
func (r *Result) facts() (facts []string) {
	if r.TCP != "" {
		facts = append(facts, "TCP is "+r.TCP)
	}
	if r.Squid != "" {
		facts = append(facts, "Squid is "+r.Squid+", "+r.SquidSettings.describe())
	}
	if r.Monitors && r.Overhear < 1 {
		facts = append(facts, fmt.Sprintf("Monitors decode %.3g %% of others' unicast", 100*r.Overhear))
	}
	if r.StorageEvery > 1 {
		facts = append(facts, fmt.Sprintf("In %s, one router in %d has storage", r.Workload, r.StorageEvery))
	}
	return facts
}

func (r *Report) downloads() table {
	t := table{{"Workload", "System", "Requests", "Airtime, s", "Mean download, s", "First byte, ms", "Uplink, MiB", "Memory, MiB", "Lag, ms"}}
	for _, x := range r.Results {
		if x.Workload != Idle && x.Error == "" {
			t = append(t, []string{
				x.Workload, x.label(), fmt.Sprint(x.Downloads), fixed(x.Airtime, 1), fixed(x.MeanDownload, 3), fixed(1000*x.MeanFirstByte, 1),
				fixed(float64(x.Uplink)/mib, 1), fixed(float64(x.Memory)/mib, 1), fixed(1000*x.Lag, 2),
			})
		}
	}
	return t
}

func (r *Report) idling() table {
	t := table{{"Workload", "System", "Mean router's air, %", "Busiest router's air, %", "Memory, MiB"}}
	for _, x := range r.Results {
		if x.Workload == Idle && x.Error == "" {
			t = append(t, []string{x.Workload, x.label(), fixed(100*x.MeanAirShare, 3), fixed(100*x.MaxAirShare, 3), fixed(float64(x.Memory)/mib, 1)})
		}
	}
	return t
}

func (r *Report) ownDownloads() table {
	t := table{{"Workload", "System", "Own download, Mbit/s"}}
	for _, x := range r.Results {
		if x.Beside == BesideDownload && x.Error == "" {
			t = append(t, []string{x.Workload, x.label(), fixed(8*x.Own.Rate/1e6, 2)})
		}
	}
	return t
}

func (r *Report) ownPings() table {
	t := table{{"Workload", "System", "Own pings", "Lost", "Mean, ms", "95th percentile, ms"}}
	for _, x := range r.Results {
		if x.Beside == BesidePing && x.Error == "" {
			t = append(t, []string{
				x.Workload, x.label(), fmt.Sprint(x.Own.Pings), fmt.Sprint(x.Own.Lost), fixed(1000*x.Own.MeanPing, 1), fixed(1000*x.Own.P95Ping, 1),
			})
		}
	}
	return t
}

func (r *Report) checks() table {
	t := table{{"Workload", "System", "Measure", "Value", "As a ratio to", "Target"}}
	for _, x := range r.Results {
		for _, c := range x.Checks {
			t = append(t, []string{x.Workload, x.label(), c.Metric, fixed(c.Value, 3), cmp.Or(c.Peer, "-"), cmp.Or(c.verdict(), "-")})
		}
	}
	return t
}

func (r *Report) notes() string {
	var b strings.Builder
	for _, x := range r.Results {
		if x.Error != "" {
			cause, _, _ := strings.Cut(x.Error, "\n")
			fmt.Fprintf(&b, "- Failed: %s, %s: %s\n", x.Workload, x.label(), cause)
		}
		for _, warning := range x.Warnings {
			fmt.Fprintf(&b, "- Warning: %s, %s: %s.\n", x.Workload, x.label(), warning)
		}
	}
	return b.String()
}

func (r *Result) label() string {
	if r.Reused {
		return r.Name + " (reused)"
	}
	return r.Name
}

func fixed(value float64, decimals int) string { return fmt.Sprintf("%.*f", decimals, value) }

func (t table) text() string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range t {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	w.Flush()
	return b.String()
}

func (t table) markdown() string {
	var b strings.Builder
	for i, row := range t {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&b, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
	return b.String()
}
