package topology_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

func parse(t *testing.T, spec string, seed uint64) *topology.Topology {
	t.Helper()
	topo, err := topology.Parse(spec, seed)
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func shape(t *topology.Topology) string {
	return fmt.Sprintf("%d routers, %d links, %d across", t.Len(), len(t.Links()), t.Diameter())
}

func TestGeneratedShapes(t *testing.T) {
	for spec, want := range map[string]string{
		"line:1":      "1 routers, 0 links, 0 across",
		"line:23":     "23 routers, 22 links, 22 across",
		"grid:4x3":    "12 routers, 17 links, 5 across",
		"Grid: 4 X 3": "12 routers, 17 links, 5 across",
		"grid:40x25":  "1000 routers, 1935 links, 63 across",
		"random:1":    "1 routers, 0 links, 0 across",
	} {
		if got := shape(parse(t, spec, 1)); got != want {
			t.Errorf("%s: %s, want %s", spec, got, want)
		}
	}
}

func TestGridPaths(t *testing.T) {
	grid := parse(t, "grid:4x3", 1)
	if got := grid.Neighbours(5); !slices.Equal(got, []int{1, 4, 6, 9}) {
		t.Errorf("neighbours of 5: %v", got)
	}
	if got := grid.Path(grid.Farthest(0), 0); !slices.Equal(got, []int{11, 7, 3, 2, 1, 0}) {
		t.Errorf("path from the far corner: %v", got)
	}
}

func TestRandomIsConnectedAndSeeded(t *testing.T) {
	for seed := range uint64(50) {
		n := 2 + 7*int(seed)
		topo := parse(t, fmt.Sprint("random:", n), seed)
		if got := len(topo.Island(0)); got != n {
			t.Errorf("seed %d: %d of %d routers are connected", seed, got, n)
		}
	}
	links := func(seed uint64) []topology.Link { return parse(t, "random:1000", seed).Links() }
	first := links(1)
	if !slices.Equal(first, links(1)) || slices.Equal(first, links(2)) {
		t.Error("the seed alone must decide the links")
	}
	if degree := 2 * float64(len(first)) / 1000; degree < 4.5 || degree > 5.5 {
		t.Errorf("mean degree %v", degree)
	}
}

func TestLinksKeepTheirDirection(t *testing.T) {
	topo, err := topology.New(3, []topology.Link{{A: 0, B: 1, AB: 0.1, BA: 0.1}, {A: 1, B: 0, AB: 0.5, BA: 0.8}})
	if err != nil {
		t.Fatal(err)
	}
	lossy, err := topo.WithLoss(0.25)
	if err != nil {
		t.Fatal(err)
	}
	got := []float64{topo.Delivery(0, 1), topo.Delivery(1, 0), topo.Delivery(0, 2), lossy.Delivery(1, 0)}
	if !slices.Equal(got, []float64{0.8, 0.5, 0, 0.75}) {
		t.Errorf("deliveries %v", got)
	}
	if topo.Hops(0, 2) != topology.Unreachable || topo.NextHop(0, 2) != topology.Unreachable || topo.Path(0, 2) != nil {
		t.Error("router 2 is in reach")
	}
}

func TestBadSpecsNameTheCause(t *testing.T) {
	for spec, want := range map[string]string{
		"line":                       "as in line:9",
		"line:0":                     "1 to 10000 routers",
		"random:10001":               "1 to 10000 routers",
		"grid:3":                     "as in grid:3x3",
		"grid:-2x-2":                 "1 to 10000 routers",
		"grid:2147483647x2147483647": "1 to 10000 routers",
		"ring:5":                     "no such file; want line:N",
	} {
		if _, err := topology.Parse(spec, 1); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
	for _, loss := range []float64{-0.1, 1, 10, math.NaN()} {
		if _, err := parse(t, "line:2", 1).WithLoss(loss); err == nil {
			t.Errorf("a loss of %v was taken", loss)
		}
	}
	for _, edge := range [][2]int{{0, 0}, {0, 2}, {1, -1}} {
		if _, err := topology.FromEdges(2, [][2]int{edge}); err == nil {
			t.Errorf("the edge %v was taken", edge)
		}
	}
}
