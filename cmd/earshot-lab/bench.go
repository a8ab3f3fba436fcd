package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab/bench"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// maxBenchWait bounds each of the benchmark's waits.
const maxBenchWait = time.Hour

// allWorkloads stands for every workload in --workloads.
const allWorkloads = "all"

var defaultWorkloads = []string{bench.Village, bench.Crowd, bench.Single, bench.Idle, bench.Hit}

type benchFlags struct {
	*meshFlags
	workloads, systems, variants, serveFlags []string
	requests                                 int
	settle, quiet, idle                      time.Duration
	reuse, jsonFile, markdownFile            string
	json, plainSquid                         bool
	beside, tcp                              string
	squidLines                               []string
}

func benchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure Earshot against Squid and against no cache",
		Long: `Replay the same downloads through Earshot, through real Squid and with no cache,
on the same emulated radio. Check every byte, count all airtime, and print
Earshot's ratios to the best peer. The radio runs in real time, so all of it
takes about an hour, and needs a machine that does nothing else.`,
		Example: `  earshot-lab bench --topology meshviewer.json --workloads village --systems earshot,no-cache
  earshot-lab bench --workloads crowd --overhear 0.5 --systems earshot,squid-siblings
  earshot-lab bench --reuse bench.json --systems earshot --variant unicast=--forwarding=unicast`,
		Args: cobra.NoArgs,
	}
	f := &benchFlags{meshFlags: addMeshFlags(cmd, "grid:5x5", radio.N)}
	flags := cmd.Flags()
	f.monitors, flags.Lookup("monitors").DefValue = true, "true"
	flags.Lookup("seed").Usage = "seed for requests, losses and random:N"
	flags.Lookup("storage-every").Usage = "only every `N`th router has storage, from router 0 (default: 5 in town, and else 1)"
	flags.StringSliceVar(&f.workloads, "workloads", defaultWorkloads, "the workloads to run: all, or any of "+strings.Join(bench.WorkloadNames, ", "))
	flags.StringSliceVar(&f.systems, "systems", bench.SystemNames, "the systems to run")
	flags.StringArrayVar(&f.variants, "variant", nil, "also run Earshot with other flags, as `LABEL=FLAGS` (repeatable)")
	flags.StringArrayVar(&f.serveFlags, "serve-flag", nil, "a flag for every Earshot daemon (repeatable)")
	flags.IntVar(&f.requests, "requests", 1000, "requests in village and town, and if given in pages, which else has 3000")
	flags.StringVar(&f.beside, "beside", "", "measure a person's own traffic beside each workload: download or ping")
	flags.StringVar(&f.tcp, "tcp", "", "TCP's congestion control (default: cubic or else reno on radio n, and bbr on g)")
	flags.BoolVar(&f.plainSquid, "plain-squid", false, "leave out the tuning of Squid for a mesh")
	flags.StringArrayVar(&f.squidLines, "squid-option", nil, "a `LINE` for the end of every squid.conf (repeatable)")
	flags.DurationVar(&f.settle, "settle", 2*bench.Period, "the wait before the first request")
	flags.DurationVar(&f.quiet, "quiet-time", 2*bench.Period, "a run ends once no file has moved for so long")
	flags.DurationVar(&f.idle, "idle-time", 6*bench.Period, "the length of the idle workload")
	flags.StringVar(&f.reuse, "reuse", "", "take peers' results from this JSON `FILE`, and run only those named in --systems")
	flags.StringVar(&f.jsonFile, "save-json", "", "write the JSON to `FILE` after each run")
	flags.StringVar(&f.markdownFile, "save-markdown", "", "write the tables as Markdown to `FILE` after each run")
	flags.BoolVar(&f.json, "json", false, "print JSON in place of the tables")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := f.benchConfig()
		if err != nil {
			return err
		}
		report, err := bench.Run(cmd.Context(), cfg)
		switch {
		case report == nil:
			return err
		case f.json:
			return errors.Join(err, report.WriteJSON(cmd.OutOrStdout()))
		}
		return errors.Join(err, report.WriteText(cmd.OutOrStdout()))
	}
	return cmd
}

func (f *benchFlags) benchConfig() (bench.Config, error) {
	mesh, err := f.config()
	if err != nil {
		return bench.Config{}, err
	}
	cfg := bench.Config{
		Topology: filepath.Base(f.topology), Daemon: mesh.Daemon, TCP: strings.ToLower(f.tcp),
		Conditions: bench.Conditions{
			Topology: mesh.Topology, Seed: f.seed, StorageEvery: mesh.StorageEvery, Beside: strings.ToLower(f.beside),
			Radio: bench.Radio{Standard: mesh.Radio, GroupQueue: mesh.GroupQueue},
		},
		Squid:  bench.SquidSettings{Tuned: !f.plainSquid, Lines: f.squidLines},
		Settle: f.settle, Quiet: f.quiet, IdleTime: f.idle, Progress: f.cmd.ErrOrStderr(), Save: f.save,
	}
	if f.cmd.Flags().Changed("loss") {
		cfg.Topology += fmt.Sprintf(" at a loss of %g", f.loss)
	}
	if f.settle < 0 || min(f.quiet, f.idle) <= 0 || max(f.settle, f.quiet, f.idle) > maxBenchWait {
		return cfg, fmt.Errorf("--settle, --quiet-time and --idle-time are at most %v, and only --settle may be 0", maxBenchWait)
	}
	if f.requests < 1 || f.requests > bench.MaxRequests {
		return cfg, fmt.Errorf("a workload has 1 to %d requests, not %d", bench.MaxRequests, f.requests)
	}
	if f.cmd.Flags().Changed("requests") {
		cfg.Conditions.Requests = f.requests
	}
	for _, name := range f.chosenWorkloads() {
		w, err := bench.NewWorkload(name, cfg.Conditions)
		if err != nil {
			return cfg, err
		}
		cfg.Workloads = append(cfg.Workloads, w)
	}
	cfg.Systems, err = f.chosenSystems()
	if err != nil {
		return cfg, err
	}
	if f.reuse != "" {
		cfg.Earlier, err = bench.ReadReport(f.reuse)
		if err != nil {
			return cfg, fmt.Errorf("--reuse: %w", err)
		}
	}
	return cfg, f.checkOutputs()
}

func (f *benchFlags) chosenWorkloads() []string {
	names := benchNames(f.workloads)
	if i := slices.Index(names, allWorkloads); i >= 0 {
		return benchNames(slices.Replace(names, i, i+1, bench.WorkloadNames...))
	}
	return names
}

func (f *benchFlags) chosenSystems() ([]bench.System, error) {
	earshot := bench.System{Flags: f.serveFlags}
	if f.monitors {
		earshot.Monitors, earshot.Overhear = true, f.overhear
	}
	var systems []bench.System
	for _, name := range benchNames(f.systems) {
		s, err := bench.NewSystem(name, earshot)
		if err != nil {
			return nil, err
		}
		if !s.Peer || f.reuse == "" || f.cmd.Flags().Changed("systems") {
			systems = append(systems, s)
		}
	}
	for _, spec := range f.variants {
		s, err := bench.NewVariant(spec, earshot)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(systems, func(other bench.System) bool { return other.Name == s.Name }) {
			return nil, fmt.Errorf("two variants are called %s", s.Name)
		}
		systems = append(systems, s)
	}
	return systems, nil
}

// benchNames returns each name once, however it was typed.
func benchNames(typed []string) []string {
	var names []string
	for _, name := range typed {
		name = strings.ToLower(strings.TrimSpace(name))
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// checkOutputs finds a bad path now, and not after minutes of measuring.
func (f *benchFlags) checkOutputs() error {
	var taken []os.FileInfo
	for _, input := range []string{f.reuse, f.topology} {
		if info, err := os.Stat(input); err == nil {
			taken = append(taken, info)
		}
	}
	for _, path := range []string{f.jsonFile, f.markdownFile} {
		if path == "" {
			continue
		}
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644)
		if err != nil {
			return err
		}
		info, err := file.Stat()
		if err := errors.Join(err, file.Close()); err != nil {
			return err
		}
		if slices.ContainsFunc(taken, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			return fmt.Errorf("cannot save to %s: another flag names the same file", path)
		}
		taken = append(taken, info)
	}
	return nil
}

func (f *benchFlags) save(report *bench.Report) error {
	write := func(path string, format func(io.Writer) error) error {
		var b bytes.Buffer
		if err := format(&b); err != nil || path == "" {
			return err
		}
		return os.WriteFile(path, b.Bytes(), 0o644)
	}
	return errors.Join(write(f.jsonFile, report.WriteJSON), write(f.markdownFile, report.WriteMarkdown))
}
