package bench

import (
	"slices"
	"strings"
	"testing"
)

func TestTargetsFollowTheRadioAndTheMonitors(t *testing.T) {
	for _, c := range []struct {
		radio              Radio
		workload           string
		overhear           float64
		airtime, firstByte float64
	}{
		{onN, Crowd, 1, 0.56, 2},
		{onN, Crowd, 0.9, 0.78, 2},
		{onN, Crowd, 0.5, 0.78, 2},
		{onN, Crowd, 0.4, 1, 2},
		{onN, Crowd, 0, 1, 2},
		{onN, Village, 0, 0.82, 1},
		{onN, Pages, 1, 0.9, 1},
		{onG, Crowd, 1, 0.6, 0},
		{onG, Crowd, 0, 0, 0},
		{onG, Pages, 1, 0, 0},
	} {
		got := targetsFor(&Result{Workload: c.workload, Radio: c.radio, System: System{Overhear: c.overhear}})
		if got[airtime] != c.airtime || got[firstByte] != c.firstByte {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestBesideAPersonOnlyTheirTrafficHasATarget(t *testing.T) {
	for _, c := range []struct {
		beside     string
		ours, peer OwnTraffic
		want       []Check
	}{
		{BesideDownload, OwnTraffic{Rate: 256}, OwnTraffic{Rate: 512}, []Check{{ownDownload, 2, SquidChain, 1, true}}},
		{
			// Three pings of 0.25 s, and a lost one of 2 s, make a mean of 0.6875 s.
			BesidePing, OwnTraffic{Pings: 4, Lost: 1, MeanPing: 0.25}, OwnTraffic{Pings: 4, MeanPing: 1},
			[]Check{{airtime, 1, SquidChain, 0, false}, {ownPing, 0.6875, SquidChain, 1, false}},
		},
	} {
		results := []Result{
			{Workload: Village, Radio: onN, Beside: c.beside, Airtime: 1, Own: c.ours},
			{Workload: Village, Radio: onN, Beside: c.beside, Airtime: 1, Own: c.peer, System: System{Name: SquidChain, Peer: true}},
		}
		addChecks(results)
		if got, want := results[0].Checks, slices.Concat(c.want, []Check{{Metric: memoryMiB, Target: 12}}); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestRatiosAreToTheBestPeerByEachMetric(t *testing.T) {
	results := []Result{
		{Workload: Village, System: System{Name: Earshot, Monitors: true, Overhear: 1}, Airtime: 80, MeanDownload: 1, Memory: 17 * mib},
		{Workload: Village, System: System{Name: EarshotNoMonitors}, Airtime: 80, MeanDownload: 4, Memory: 16 * mib},
		{Workload: Village, System: System{Name: NoCache, Peer: true}, Airtime: 200, MeanDownload: 2},
		{Workload: Village, System: System{Name: SquidChain, Peer: true}, Airtime: 100, MeanDownload: 3},
		{Workload: Village, System: System{Name: SquidSiblings, Peer: true}, Airtime: 1, Error: "crashed"},
		{Workload: Crowd, System: System{Name: SquidChain, Peer: true}, Airtime: 1},
	}
	for i := range results {
		results[i].Radio = onG
	}
	addChecks(results)
	for i, want := range [][]Check{
		{{airtime, 0.8, SquidChain, 0.75, true}, {meanDownload, 0.5, NoCache, 0.75, false}, {memoryMiB, 17, "", 16, true}},
		{{airtime, 0.8, SquidChain, 0.85, false}, {meanDownload, 2, NoCache, 0, false}, {memoryMiB, 16, "", 16, false}},
		nil,
	} {
		if !slices.Equal(results[i].Checks, want) {
			t.Errorf("%s: got %v, want %v", results[i].Name, results[i].Checks, want)
		}
	}

	var page strings.Builder
	err := (&Report{Results: results}).WriteMarkdown(&page)
	if row := "| village | earshot | airtime | 0.800 | squid-chain | 0.75, missed |\n"; err != nil || !strings.Contains(page.String(), row) {
		t.Errorf("got %v, and no row %q in\n%s", err, row, &page)
	}
}
