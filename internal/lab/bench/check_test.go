package bench

import (
	"slices"
	"strings"
	"testing"
)

func TestRatiosAreToTheBestPeerByEachMetric(t *testing.T) {
	results := []Result{
		{Workload: Village, System: System{Name: Earshot, Monitors: true}, Airtime: 80, MeanDownload: 1, Memory: 17 * mib},
		{Workload: Village, System: System{Name: EarshotNoMonitors}, Airtime: 80, MeanDownload: 4, Memory: 16 * mib},
		{Workload: Village, System: System{Name: NoCache, Peer: true}, Airtime: 200, MeanDownload: 2},
		{Workload: Village, System: System{Name: SquidChain, Peer: true}, Airtime: 100, MeanDownload: 3},
		{Workload: Village, System: System{Name: SquidSiblings, Peer: true}, Airtime: 1, Error: "crashed"},
		{Workload: Crowd, System: System{Name: SquidChain, Peer: true}, Airtime: 1},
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
