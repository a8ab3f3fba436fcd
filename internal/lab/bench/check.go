package bench

import (
	"fmt"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// A Check holds one of Earshot's figures against its target.
type Check struct {
	Metric string `json:"metric"`
	// Value is the ratio to Peer, the best one by this metric. With no Peer it
	// is the figure itself.
	Value float64 `json:"value"`
	Peer  string  `json:"peer,omitempty"`
	// Target is the most that Value should be, or 0 if there is none.
	Target float64 `json:"target,omitempty"`
	Missed bool    `json:"missed"`
}

// The metrics.
const (
	airtime      = "airtime"
	meanDownload = "mean download"
	firstByte    = "first byte"
	uplink       = "uplink"
	ownDownload  = "own download's time"
	ownPing      = "own ping"
	memoryMiB    = "memory, MiB"
	idlePercent  = "busiest router's air, %"
)

// ratios are the metrics by which Earshot is compared with peers.
var ratios = []struct {
	metric string
	of     func(*Result) float64
}{
	{airtime, func(r *Result) float64 { return r.Airtime }},
	{meanDownload, func(r *Result) float64 { return r.MeanDownload }},
	{firstByte, func(r *Result) float64 { return r.MeanFirstByte }},
	{uplink, func(r *Result) float64 { return float64(r.Uplink) }},
	{ownDownload, ownDownloadTime},
	{ownPing, ownPingTime},
}

// ownDownloadTime is in seconds a byte. One that got nothing counts as one byte a second.
func ownDownloadTime(r *Result) float64 {
	if r.Beside != BesideDownload {
		return 0
	}
	return 1 / max(r.Own.Rate, 1)
}

// ownPingTime is the mean, in which a lost ping counts as a slow one.
func ownPingTime(r *Result) float64 {
	if r.Own.Pings == 0 {
		return 0
	}
	lost := float64(r.Own.Lost) / float64(r.Own.Pings)
	return (1-lost)*r.Own.MeanPing + lost*pingWait.Seconds()
}

const idleTarget = 0.1

// memoryTargets are in MiB.
var memoryTargets = map[radio.Standard]float64{radio.G: 16, radio.N: 12}

// targets has the ratios to aim for. Of a workload's rows on a radio, the first
// applies whose share the monitors overhear.
var targets = []struct {
	standard radio.Standard
	workload string
	overhear float64
	ratios   map[string]float64
}{
	{radio.N, Village, 0, map[string]float64{airtime: 0.82, meanDownload: 0.8, firstByte: 1, uplink: 0.55}},
	{radio.N, Town, 0, map[string]float64{airtime: 0.82, meanDownload: 0.8, firstByte: 1, uplink: 0.7}},
	{radio.N, Pages, 0, map[string]float64{airtime: 0.9, meanDownload: 1, firstByte: 1, uplink: 0.75}},
	{radio.N, Crowd, 1, map[string]float64{airtime: 0.56, meanDownload: 0.75, firstByte: 2, uplink: 1.05}},
	{radio.N, Crowd, 0.5, map[string]float64{airtime: 0.78, meanDownload: 1, firstByte: 2, uplink: 1.05}},
	{radio.N, Crowd, 0, map[string]float64{airtime: 1, meanDownload: 1.05, firstByte: 2, uplink: 1.05}},
	{radio.N, Single, 0, map[string]float64{airtime: 1, meanDownload: 1.05, firstByte: 2, uplink: 1.05}},
	{radio.N, Hit, 0, map[string]float64{meanDownload: 1}},

	{radio.G, Village, 1, map[string]float64{airtime: 0.75, meanDownload: 0.75, uplink: 0.75}},
	{radio.G, Village, 0, map[string]float64{airtime: 0.85}},
	{radio.G, Crowd, 1, map[string]float64{airtime: 0.6, meanDownload: 0.8, uplink: 1.05}},
	{radio.G, Single, 1, map[string]float64{airtime: 1.05, meanDownload: 1, uplink: 1.05}},
	{radio.G, Hit, 0, map[string]float64{meanDownload: 1}},
}

// targetsFor returns r's targets by metric.
func targetsFor(r *Result) map[string]float64 {
	if r.Beside != "" {
		return map[string]float64{ownDownload: 1, ownPing: 1}
	}
	for _, t := range targets {
		if t.standard == r.Standard && t.workload == r.Workload && r.Overhear >= t.overhear {
			return t.ratios
		}
	}
	return nil
}

// addChecks gives each of Earshot's results its checks.
func addChecks(results []Result) {
	for i := range results {
		if r := &results[i]; !r.Peer && r.Error == "" {
			r.Checks = checks(r, results)
		}
	}
}

func checks(r *Result, all []Result) []Check {
	var list []Check
	add := func(metric string, value, target float64, peer string) {
		list = append(list, Check{metric, value, peer, target, target > 0 && value > target})
	}
	goals := targetsFor(r)
	for _, ratio := range ratios {
		ofTheNetwork := ratio.metric == airtime || ratio.metric == uplink
		// A hit uses no network, and a person's download would swamp the figures.
		if ofTheNetwork && (r.Workload == Hit || r.Beside == BesideDownload) {
			continue
		}
		if best := bestPeer(r.Workload, all, ratio.of); best != nil && ratio.of(best) > 0 {
			add(ratio.metric, ratio.of(r)/ratio.of(best), goals[ratio.metric], best.Name)
		}
	}
	if r.Workload == Idle && r.Beside == "" {
		add(idlePercent, 100*r.MaxAirShare, idleTarget, "")
	}
	add(memoryMiB, float64(r.Memory)/mib, memoryTargets[r.Standard], "")
	return list
}

func bestPeer(workload string, all []Result, figure func(*Result) float64) (best *Result) {
	for i := range all {
		r := &all[i]
		if r.Workload != workload || !r.Peer || r.Error != "" {
			continue
		}
		if best == nil || figure(r) < figure(best) {
			best = r
		}
	}
	return best
}

func (c Check) verdict() string {
	switch {
	case c.Target == 0:
		return ""
	case c.Missed:
		return fmt.Sprintf("%g, missed", c.Target)
	}
	return fmt.Sprintf("%g, met", c.Target)
}
