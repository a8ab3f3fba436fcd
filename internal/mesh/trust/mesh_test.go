package trust_test

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A fault is what a broken router does to a frame that it should forward.
type fault func(*sublayer.Frame) (forward bool)

func corrupts(f *sublayer.Frame) bool { f.Body[len(f.Body)-1]++; return true }
func drops(*sublayer.Frame) bool      { return false }

// breakRelay gives a router a fault for some kinds of frame, behind its link's
// acknowledgements and tags. It counts the harm, and stops when repaired is set.
func breakRelay(r *nodetest.Router, harm fault, kinds ...sublayer.Kind) (harmed *atomic.Int64, repaired *atomic.Bool) {
	harmed, repaired = new(atomic.Int64), new(atomic.Bool)
	synctest.Wait()
	for _, kind := range kinds {
		r.Layer.Handle(kind, func(f *sublayer.Frame) bool {
			if repaired.Load() {
				return true
			}
			harmed.Add(1)
			return harm(f)
		})
	}
	return harmed, repaired
}

// loop starts routers 0 to 4 in a line, with a longer way from 1 to 3 by 5 and 6.
func loop(t *testing.T) (routers []*nodetest.Router) {
	m := nodetest.New(t, "--cache-size", "0") // so that every byte crosses the mesh
	for _, link := range [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {1, 5}, {5, 6}, {6, 3}} {
		m.Join(link[0], link[1], 1)
	}
	for n := range 7 {
		routers = append(routers, m.Start(n))
	}
	m.AwaitMaps()
	time.Sleep(8 * time.Second) // for the heads to announce their places
	return routers
}

// withEachFault runs a test on a loop whose router 0 has published "file".
func withEachFault(t *testing.T, test func(t *testing.T, routers []*nodetest.Router, data []byte, harm fault)) {
	for name, harm := range map[string]fault{"corrupts": corrupts, "drops": drops} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				routers, data := loop(t), nodetest.Bytes(1, 300_000)
				routers[0].Publish("file", data)
				test(t, routers, data, harm)
			})
		})
	}
}

func TestAFaultyRelayIsRoutedAroundUntilItRecovers(t *testing.T) {
	withEachFault(t, func(t *testing.T, routers []*nodetest.Router, data []byte, harm fault) {
		relay := routers[2].Identity.ID
		harmed, repaired := breakRelay(routers[2], harm, sublayer.KindData, trust.KindEcho)
		start := time.Now()
		routers[4].Expect("/files/file", data)
		t.Logf("the download took %v", time.Since(start))
		if got := routers[4].Status().Overlay.Distrusted; harmed.Load() == 0 || !slices.Equal(got, []sublayer.RouterID{relay}) {
			t.Fatalf("after %d harmed frames, %v are distrusted, and %v should be", harmed.Load(), got, relay)
		}

		// Router 0 has downloaded nothing, and must learn it from a head.
		meshtest.Await(t, 30*time.Second, "the mesh is told", func() bool { return !routers[0].Trust.Trusted(relay) })
		if _, o := routers[0].Directory.Overlay(); o.Head(relay) == relay {
			t.Error("the faulty router is a head")
		}
		repaired.Store(true)
		meshtest.Await(t, time.Minute, "the relay is trusted again", func() bool {
			return !slices.ContainsFunc(routers, func(r *nodetest.Router) bool { return !r.Trust.Trusted(relay) })
		})
	})
}

func TestARelayThatPassesEchoesIsRoutedAroundToo(t *testing.T) {
	withEachFault(t, func(t *testing.T, routers []*nodetest.Router, data []byte, harm fault) {
		harmed, _ := breakRelay(routers[2], harm, sublayer.KindData)
		start := time.Now()
		routers[4].Expect("/files/file", data)
		t.Logf("the download took %v", time.Since(start))
		if harmed.Load() == 0 {
			t.Error("the relay was never used")
		}
	})
}

func TestCallsGoAroundARelayThatDropsThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := loop(t)
		for n := range byte(16) {
			routers[0].Publish(string('a'+n), []byte{n})
		}
		time.Sleep(time.Second)
		breakRelay(routers[2], drops, sublayer.KindData, sublayer.KindCall, trust.KindEcho)
		for n := range byte(16) {
			routers[4].Expect("/files/"+string('a'+n), []byte{n})
		}
	})
}

func TestIntactEchoesClearTheBlameForStalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := loop(t)
		route := routers[4].Router.Map().Route(routers[0].Identity.ID, routers[4].Identity.ID)
		for range 5 {
			routers[4].Trust.Stalled(route)
		}
		if routers[4].Trust.Trusted(route[2]) {
			t.Fatal("the stalls cost no trust")
		}
		time.Sleep(10 * time.Second)
		for n, r := range routers {
			if got := r.Status().Overlay.Distrusted; len(got) > 0 {
				t.Errorf("router %d distrusts %v", n, got)
			}
		}
	})
}

// Each relay holds an echo for as long as a full queue does, so the farthest come
// back later than any would be waited for on their own.
func TestBusyRelaysAreNotBlamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(8, 1, 1)
		synctest.Wait()
		var route sublayer.Route
		var held atomic.Int64
		for _, r := range routers[:7] {
			route = append(route, r.Identity.ID)
			r.Layer.Handle(trust.KindEcho, func(f *sublayer.Frame) bool {
				later := &sublayer.Frame{Kind: f.Kind, Route: slices.Clone(f.Route), Hop: f.Hop + 1, Body: slices.Clone(f.Body)}
				held.Add(1)
				time.AfterFunc(200*time.Millisecond, func() { _ = r.Layer.Send(later) })
				return false
			})
		}
		scores := routers[7].Trust
		scores.Doubt(append(route, routers[7].Identity.ID))
		for range 40 {
			time.Sleep(500 * time.Millisecond)
			if i := slices.IndexFunc(route, func(id sublayer.RouterID) bool { return !scores.Trusted(id) }); i >= 0 {
				t.Fatalf("router %d is distrusted", i)
			}
		}
		// The first volley is 52 of these, and one to every router 196 more.
		if n := held.Load(); n < 52 || n > 2*52 {
			t.Errorf("echoes were relayed %d times", n)
		}
	})
}

func TestAHeadWithNoClusterIsJudgedToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--cache-size", "0").StartGrid(3, 1, 1) // so few that all are heads
		time.Sleep(8 * time.Second)
		relay := routers[1].Identity.ID
		breakRelay(routers[1], drops, trust.KindEcho)
		routers[2].Trust.Doubt(sublayer.Route{relay, routers[2].Identity.ID})
		meshtest.Await(t, 30*time.Second, "the mesh is told", func() bool {
			return overlay.Distrusted(routers[0].Router.Map())[relay]
		})
	})
}
