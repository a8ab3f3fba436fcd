package routing_test

import (
	"math"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

var key = sublayer.NewKey()

func startGrid(t *testing.T, w, h int, delivery float64) (*meshtest.Air, []*meshtest.Router) {
	air := meshtest.NewAir(1)
	air.Grid(w, h, delivery)
	var routers []*meshtest.Router
	for n := range w * h {
		routers = append(routers, air.Start(t, n, key, sublayer.Auto, nil))
	}
	awaitSize(t, routers, w*h)
	return air, routers
}

func awaitSize(t *testing.T, routers []*meshtest.Router, size int) {
	t.Helper()
	meshtest.Await(t, 15*time.Second, "all maps have the right size", func() bool {
		return !slices.ContainsFunc(routers, func(r *meshtest.Router) bool { return len(r.Map().Routers()) != size })
	})
}

func awaitRoute(t *testing.T, r *meshtest.Router, limit time.Duration, ports ...int) {
	t.Helper()
	var want sublayer.Route
	for _, n := range ports {
		want = append(want, meshtest.ID(n))
	}
	meshtest.Await(t, limit, "the route is "+want.String(), func() bool { return slices.Equal(r.Map().Route(want[0], want.Last()), want) })
}

func TestRoutesGoRoundADeadRouterAndComeBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, routers := startGrid(t, 3, 2, 1)
		awaitRoute(t, routers[0], 5*time.Second, 0, 1, 2)
		routers[1].Stop()
		awaitRoute(t, routers[0], 8*time.Second, 0, 3, 4, 5, 2)
		air.Start(t, 1, key, sublayer.Auto, nil)
		awaitRoute(t, routers[0], 3*time.Second, 0, 1, 2)
	})
}

func TestQuickRestartShowsAsANewEpoch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, routers := startGrid(t, 3, 1, 1)
		time.Sleep(time.Minute)
		routers[2].Stop()
		own, _ := air.Start(t, 2, key, sublayer.Auto, nil).Map().Router(meshtest.ID(2))
		meshtest.Await(t, 3*time.Second, "the far router sees the new epoch", func() bool {
			seen, _ := routers[0].Map().Router(meshtest.ID(2))
			return seen.Epoch == own.Epoch
		})
	})
}

func TestLossIsMeasuredAndAvoided(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, routers := startGrid(t, 3, 1, 1)
		air.Join(0, 2, 1)
		awaitRoute(t, routers[0], 5*time.Second, 0, 2)
		// Only beacons are lost, as on a radio that retries unicast.
		beacons := 0
		air.SetTap(func(from, to int, b []byte) bool {
			if f := new(sublayer.Frame); from == 2 && to == 0 && f.Parse(b) == nil && f.Group {
				beacons++
				return beacons%4 == 0
			}
			return true
		})
		time.Sleep(90 * time.Second)
		awaitRoute(t, routers[0], 0, 0, 1, 2)
		if got := routers[0].Neighbours(); got[0].Delivery != 1 || math.Abs(got[1].Delivery-0.25) > 0.02 {
			t.Errorf("measured %v", got)
		}
	})
}

func TestStationRatesSteerRoutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, routers := startGrid(t, 3, 1, 1)
		air.Join(0, 2, 1)
		awaitRoute(t, routers[0], 5*time.Second, 0, 2)
		slow := routers[0].Neighbours()[1].Addr.Addr()
		routers[0].SetRadios([]routing.Radio{{Interface: meshtest.Interface, Stations: map[netip.Addr]float64{slow: 6}}})
		awaitRoute(t, routers[0], 2*time.Second, 0, 1, 2)
	})
}

func TestPartitionsAndInterfacesRecover(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, routers := startGrid(t, 6, 1, 0.9)
		air.JoinOneWay(2, 3, 0)
		awaitSize(t, routers, 3)
		time.Sleep(5 * time.Minute) // until each half has forgotten the other
		air.Join(2, 3, 0.9)
		awaitSize(t, routers, 6)

		routers[5].SetRadios(nil)
		awaitSize(t, routers[:5], 5)
		routers[5].SetRadios([]routing.Radio{{Interface: meshtest.Interface}})
		awaitSize(t, routers, 6)
	})
}

func TestSettledMeshSendsOnlyBeacons(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, _ := startGrid(t, 4, 4, 1)
		time.Sleep(10 * time.Minute)
		kinds := map[string]int{}
		air.SetTap(func(_, to int, b []byte) bool {
			if f := new(sublayer.Frame); to == 0 && f.Parse(b) == nil {
				kinds[f.Kind.String()]++
			}
			return true
		})
		time.Sleep(time.Minute)
		air.SetTap(nil)
		if len(kinds) != 1 || kinds["beacon"] > 2*80 {
			t.Errorf("in a minute, two neighbours sent %v", kinds)
		}
	})
}
