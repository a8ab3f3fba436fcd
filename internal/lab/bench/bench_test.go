package bench

import (
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestMain(m *testing.M) { labtest.Main(m) }

var onG, onN = Radio{Standard: radio.G}, Radio{Standard: radio.N}

func testConfig(t *testing.T, w *Workload, names ...string) Config {
	cfg := Config{
		Conditions: Conditions{Topology: w.topology, Radio: w.radio}, Workloads: []*Workload{w}, Squid: SquidSettings{Tuned: true},
		Quiet: 50 * time.Millisecond, Progress: io.Discard, Save: func(*Report) error { return nil },
	}
	for _, name := range names {
		s, err := NewSystem(name, System{Monitors: true, Overhear: 1})
		labtest.Must(t, err)
		cfg.Systems = append(cfg.Systems, s)
	}
	return cfg
}

// tiny has both neighbours of the gateway ask twice for one file.
func tiny(t *testing.T) *Workload {
	return &Workload{
		Name: Village, topology: labtest.Topology(t, "grid:2x2", 0), radio: onG, sizes: []int{128 * kib}, cacheSize: 4 * mib,
		requests: []request{{router: 1}, {router: 2}, {router: 1}, {router: 2}}, atOnce: 1,
	}
}

func needSquid(t *testing.T) {
	if out, err := exec.Command("../../../scripts/need-squid.sh").CombinedOutput(); err != nil {
		t.Fatalf("install Squid: %v\n%s", err, out)
	}
}

func TestRunCountsWhatEachSystemMoves(t *testing.T) {
	needSquid(t)
	for _, want := range []struct {
		system, kind  string
		uplinks, hops float64 // Times that the file crosses the uplink, and the air.
	}{
		{NoCache, "tcp", 4, 4},
		{SquidGateway, "tcp", 1, 4},
		{SquidSiblings, "icp", 1, 2},
	} {
		t.Run(want.system, func(t *testing.T) {
			t.Parallel()
			w := tiny(t)
			report, err := Run(t.Context(), testConfig(t, w, want.system))
			labtest.Must(t, err)
			got := report.Results[0]

			if n := float64(got.Uplink) / float64(w.sizes[0]); math.Floor(n) != want.uplinks {
				t.Errorf("the file crossed the uplink %.2f times, want %v", n, want.uplinks)
			}
			if least := want.hops * 8 * float64(w.sizes[0]) / 54e6; got.Airtime < least || got.Airtime > 3*least {
				t.Errorf("%.3f s of airtime, where the bytes alone take %.3f s", got.Airtime, least)
			}
			var split float64
			for _, share := range got.Kinds {
				split += share.Airtime
			}
			if math.Abs(split-got.Airtime) > got.Airtime/50 || got.Kinds[want.kind].Frames == 0 {
				t.Errorf("%.3f s of airtime split into %+v", got.Airtime, got.Kinds)
			}
			if got.Downloads != 4 || got.MeanFirstByte <= 0 || got.MeanFirstByte > got.MeanDownload || (got.Memory > 0) != (want.system != NoCache) {
				t.Errorf("got %+v", got)
			}
		})
	}
}

// Both routers ask twice for one file. It crosses the air twice to the one with no
// storage, and once to the other.
func TestSquidWithNoStorageKeepsNothing(t *testing.T) {
	needSquid(t)
	w := tiny(t)
	w.radio, w.storageEvery = onN, 2
	report, err := Run(t.Context(), testConfig(t, w, SquidSiblings))
	labtest.Must(t, err)
	got := report.Results[0]
	if least := 3 * int64(w.sizes[0]/radio.MTU); got.Kinds["tcp"].Frames < least || got.Uplink > 2*int64(w.sizes[0]) {
		t.Errorf("%d frames, where three crossings take %d, and %d bytes of uplink", got.Kinds["tcp"].Frames, least, got.Uplink)
	}
	if got.Radio != onN || got.StorageEvery != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestRunSplitsEarshotsAirtimeAndSumsItsCounters(t *testing.T) {
	w := tiny(t)
	cfg := testConfig(t, w, Earshot)
	cfg.Daemon = labtest.Daemon(t)
	report, err := Run(t.Context(), cfg)
	labtest.Must(t, err)
	got := report.Results[0]
	if got.Kinds["data"].Frames < int64(w.sizes[0]/sublayer.LongBody) || got.Kinds["udp"].Frames > 0 {
		t.Errorf("frames were of the kinds %+v", got.Kinds)
	}
	if got.Counters["transfers.chunks_served"] == 0 || got.Memory == 0 || len(got.Checks) == 0 {
		t.Errorf("got %+v", got)
	}
}

func TestFailedRunHasNoFigures(t *testing.T) {
	cfg := testConfig(t, tiny(t), Earshot)
	cfg.Daemon = "/bin/false"
	report, err := Run(t.Context(), cfg)
	if err == nil || report.Results[0].Checks != nil {
		t.Fatalf("got %+v, %v", report, err)
	}
	var text strings.Builder
	labtest.Must(t, report.WriteText(&text))
	if !strings.Contains(text.String(), "Failed: village, earshot") || strings.Contains(text.String(), "Airtime") {
		t.Errorf("got\n%s", &text)
	}
}

func TestReuseTakesOnlyPeersOfTheSameWorkload(t *testing.T) {
	w := tiny(t)
	cfg := testConfig(t, w, NoCache)
	cfg.Earlier = new(Report)
	for _, r := range []Result{
		{Workload: Village, System: System{Name: Earshot}},
		{Workload: Village, System: System{Name: NoCache, Peer: true}},
		{Workload: Village, System: System{Name: SquidChain, Peer: true}, Error: "crashed"},
		{Workload: Crowd, System: System{Name: SquidGateway, Peer: true}},
		{Workload: Village, System: System{Name: SquidSiblings, Peer: true}},
	} {
		r.Radio, r.Fingerprint = w.radio, w.fingerprint()
		cfg.Earlier.Results = append(cfg.Earlier.Results, r)
	}
	reused, err := cfg.reuse()
	if got := reused[Village]; err != nil || len(reused) != 1 || len(got) != 1 || got[0].label() != "squid-siblings (reused)" {
		t.Errorf("got %+v, %v", reused, err)
	}

	if got := reused[Village][0].Warnings; !slices.Equal(got, []string{otherSquid}) {
		t.Errorf("a plain Squid stood in for a tuned one, with the warnings %q", got)
	}

	for _, other := range []Radio{onN, {Standard: radio.G, GroupQueue: true}} {
		w.radio = other
		if _, err := cfg.reuse(); err == nil || !strings.Contains(err.Error(), "it ran on radio g, and this is "+other.radioName()) {
			t.Errorf("on %v: got %v", other, err)
		}
	}
	w.radio, w.storageEvery = onG, 2
	if _, err := cfg.reuse(); err == nil {
		t.Error("reused a result from other storage")
	}
	w.storageEvery = 1
	w.topology = labtest.Topology(t, "grid:2x2", 0.1)
	if _, err := cfg.reuse(); err == nil {
		t.Error("reused a result from other links")
	}
}
