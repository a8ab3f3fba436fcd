package sim

import (
	"math"
	"reflect"
	"strings"
	"testing"
)

func small(t *testing.T, change func(*Options)) Result {
	t.Helper()
	o, err := onGrid(8, 5)
	if err != nil {
		t.Fatal(err)
	}
	o.Files, o.Requests = 52, 2000
	change(&o)
	r, err := Run(o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSavingLeadsEveryPolicyAndNearsTheOfflinePlacement(t *testing.T) {
	for name, scenario := range map[string]func(*Options){
		"plain":           func(*Options) {},
		"shifting uneven": func(o *Options) { o.Shifts, o.Skew = 1, 0.8 },
	} {
		hops := map[string]float64{}
		for _, policy := range Policies() {
			hops[policy] = small(t, func(o *Options) { scenario(o); o.Policy = policy }).MeanHops
		}
		for policy, h := range hops {
			if policy != "saving" && policy != Offline && h <= hops["saving"] {
				t.Errorf("%s: %s is no worse than saving: %v", name, policy, hops)
			}
		}
		if hops["saving"] > 1.2*hops[Offline] {
			t.Errorf("%s: saving is far from the offline placement: %v", name, hops)
		}
	}
}

func TestWithNoCacheARequestGoesAllTheWay(t *testing.T) {
	// From a corner of an 8x5 grid, the mean distance is 3.5 + 2.
	r := small(t, func(o *Options) { o.Policy, o.Web = NoCache, true })
	if math.Abs(r.MeanHops-5.5) > 0.15 || r.Uplink != 1 || r.Transmissions != r.MeanHops {
		t.Errorf("got %+v", r)
	}
}

func TestASeedFixesEverything(t *testing.T) {
	rough := func(seed uint64) Result {
		return small(t, func(o *Options) {
			o.Topology, _ = o.Topology.WithLoss(0.2)
			o.Seed, o.Requests, o.Churn, o.Spread, o.Share = seed, 600, 1, 1, 0.7
		})
	}
	first := rough(1)
	if again := rough(1); !reflect.DeepEqual(first, again) {
		t.Errorf("one seed gave %+v and %+v", first, again)
	}
	if first.MeanHops == rough(2).MeanHops || first.Unserved == 0 || first.Transmissions < first.MeanHops/0.8 {
		t.Errorf("the seed, the churn or the loss had no effect: %+v", first)
	}
}

func TestATraceGivesTheFiles(t *testing.T) {
	r := small(t, func(o *Options) {
		for i := range 400 {
			o.Trace = append(o.Trace, Access{Key: i % 2, Size: 5000})
		}
	})
	if r.Files != 2 || r.Requests != 400 || r.Timeline[len(r.Timeline)-1].MeanHops > 0.1 {
		t.Errorf("two files that fit every cache gave %+v", r)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	o, _ := onGrid(2, 2)
	o.Files, o.Zipf = 0, math.NaN()
	if _, err := Run(o); err == nil || !strings.Contains(err.Error(), "--files") || !strings.Contains(err.Error(), "--zipf") {
		t.Errorf("got %v", err)
	}
}
