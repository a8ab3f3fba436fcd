package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/version"
)

// Config describes a benchmark: each workload on each system.
type Config struct {
	// Topology is the name of the workloads' topology.
	Topology string
	// Conditions are those with which the workloads were made.
	Conditions Conditions

	Workloads []*Workload
	Systems   []System
	// Daemon is the earshot binary.
	Daemon string
	Squid  SquidSettings
	// TCP is the congestion control. If it is empty, that which suits the radio is used.
	TCP string
	// Earlier, if set, supplies the results of peers that are not among Systems.
	Earlier *Report

	// Settle is the wait before the first request. A run ends once no file has
	// moved for Quiet, or in the idle workload after IdleTime.
	Settle, Quiet, IdleTime time.Duration

	// Progress gets a line for each run, and Save the report so far.
	Progress io.Writer
	Save     func(*Report) error
}

// Run runs the benchmark. A run that fails does not stop the others, so there
// may be both a report and an error.
func Run(ctx context.Context, cfg Config) (*Report, error) {
	reused, err := cfg.reuse()
	if err != nil {
		return nil, err
	}
	var squid, squidVersion string
	if slices.ContainsFunc(cfg.Systems, System.isSquid) {
		squid, squidVersion, err = findSquid(ctx)
		if err != nil {
			return nil, err
		}
	}

	report := &Report{
		Version: version.Version, Topology: cfg.Topology, Routers: cfg.Conditions.Topology.Len(),
		Seed: cfg.Conditions.Seed, Radio: cfg.Conditions.Radio,
		Machine: fmt.Sprintf("The machine is %s, with %d processors", runtime.GOARCH, runtime.NumCPU()),
	}
	var failures []error
	for _, w := range cfg.Workloads {
		report.Results = append(report.Results, reused[w.Name]...)
		files := newSite(w)
		for _, s := range systemsFor(w, cfg.Systems) {
			fmt.Fprintf(cfg.Progress, "%s, %s: ", w.Name, s.Name)
			result := Result{
				Workload: w.Name, System: s, Radio: w.radio, StorageEvery: w.storageEvery, Beside: w.beside,
				Fingerprint: w.fingerprint(), Started: time.Now().UTC().Truncate(time.Second),
			}
			if s.isSquid() {
				result.Squid, result.SquidSettings = squidVersion, cfg.Squid
			}
			t := &trial{
				workload: w, system: s, site: files, result: &result,
				daemon: cfg.Daemon, squid: squid, squidSettings: cfg.Squid, tcp: cfg.TCP,
				settle: cfg.Settle, quiet: cfg.Quiet, idleTime: cfg.IdleTime,
			}
			switch err := t.run(ctx); {
			case ctx.Err() != nil:
				fmt.Fprintln(cfg.Progress, "interrupted")
				return report, ctx.Err()
			case err != nil:
				fmt.Fprintln(cfg.Progress, "failed")
				result.Error = err.Error()
				failures = append(failures, fmt.Errorf("%s, %s: %w", w.Name, s.Name, err))
			default:
				fmt.Fprintf(cfg.Progress, "%.1f s of airtime in %.1f s\n", result.Airtime, result.Duration+result.Tail)
			}
			report.Results = append(report.Results, result)
			addChecks(report.Results)
			if err := cfg.Save(report); err != nil {
				return report, err
			}
		}
	}
	if len(report.Results) == 0 {
		return nil, errors.New("nothing to run: idle is for Earshot alone, and hit for Earshot and Squid")
	}
	return report, errors.Join(append(failures, cfg.Save(report))...)
}

const otherSquid = "its Squid had other settings than this run's"

// reuse returns, by workload, the earlier results that stand in for runs.
func (c *Config) reuse() (map[string][]Result, error) {
	reused := map[string][]Result{}
	if c.Earlier == nil {
		return reused, nil
	}
	for _, w := range c.Workloads {
		for _, r := range c.Earlier.Results {
			runs := slices.ContainsFunc(c.Systems, func(s System) bool { return s.Name == r.Name })
			if r.Workload != w.Name || !r.Peer || r.Error != "" || runs {
				continue
			}
			if r.Radio != w.radio {
				return nil, fmt.Errorf("cannot reuse %s on %s: it ran on %s, and this is %s", r.Name, r.Workload, r.radioName(), w.radio.radioName())
			}
			if r.Fingerprint != w.fingerprint() {
				return nil, fmt.Errorf("cannot reuse %s on %s: its links, seed, storage, requests or --beside differ; it had %s, seed %d and %d requests",
					r.Name, r.Workload, c.Earlier.Topology, c.Earlier.Seed, r.Downloads)
			}
			if r.isSquid() && !r.SquidSettings.equal(c.Squid) && !slices.Contains(r.Warnings, otherSquid) {
				r.Warnings = append(r.Warnings, otherSquid)
			}
			r.Reused = true
			reused[w.Name] = append(reused[w.Name], r)
		}
	}
	return reused, nil
}
