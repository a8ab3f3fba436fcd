package e2e_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

// awaitIslands waits until r's map has so many links, and the other routers at
// these real distances.
func awaitIslands(t *testing.T, r *lab.Router, links int, want string) {
	t.Helper()
	labtest.Await(t, fmt.Sprintf("%s has %d links and sees %s", r.Name, links, want), func() error {
		list, err := api.Get[api.Peers](t.Context(), clientOf(t, r), "/api/v1/peers")
		var seen []string
		for _, p := range list.Peers {
			seen = append(seen, fmt.Sprintf("%s:%d", p.Name, p.Hops))
		}
		slices.Sort(seen)
		labtest.Must(t, err)
		if got, n := strings.Join(seen, " "), statusOf(t, r).Mesh.Links; got != want || n != links {
			return fmt.Errorf("it has %d and sees %s", n, got)
		}
		return nil
	})
}

// cross publishes a file on one router, and reads it on another. Islands that have just
// met are still moving their keys, so it first waits until the reader knows the name.
func cross(t *testing.T, from, to *lab.Router, name string, size int) {
	t.Helper()
	f := publish(t, from, name, size)
	labtest.Await(t, fmt.Sprintf("%s knows the name %s", to.Name, name), func() error {
		_, err := api.Get[api.File](t.Context(), clientOf(t, to), api.Path("/api/v1/files/", name))
		return err
	})
	fetch(t, to, f)
}

func TestIslandsJoinOverBabeld(t *testing.T) {
	t.Parallel()
	labtest.Need(t, "babeld")
	for _, family := range []lab.Family{lab.IPv4, lab.IPv6} {
		t.Run(string(family), func(t *testing.T) {
			t.Parallel()
			mesh := labtest.New(t, lab.Config{
				Topology: labtest.Topology(t, "line:7", 0.05), NoDaemon: []int{1, 3, 5}, Flags: []string{"--forwarding", "broadcast"},
			})
			r := mesh.Routers
			groupData := mesh.Radio.Add(radio.Rule{Match: func(f radio.Frame) bool {
				port, payload := f.UDP()
				return f.To == radio.Group && port == sublayer.Port && len(payload) > sublayer.MaxBody
			}})
			labtest.Must(t, mesh.StartBabel(family))
			labtest.Must(t, mesh.Start(t.Context()))

			// Three links, and none of the three longer ones that would do no better.
			awaitIslands(t, r[0], 3, "r2:2 r4:4 r6:6")
			awaitIslands(t, r[6], 3, "r0:6 r2:4 r4:2")
			cross(t, r[0], r[6], "east", 16*chunk)
			cross(t, r[6], r[0], "west", 4*chunk+1)
			if statusOf(t, r[2]).Transfers.SegmentsRelayed == 0 || statusOf(t, r[4]).Transfers.SegmentsRelayed == 0 {
				t.Error("the files passed by a router that could have cached them")
			}
			if groupData.Hits() > 0 {
				t.Errorf("%d segments were broadcast, though no router was in earshot", groupData.Hits())
			}

			labtest.Must(t, r[2].Stop())
			awaitIslands(t, r[0], 2, "r4:4 r6:6")
			cross(t, r[6], r[0], "later", 2*chunk)
		})
	}
}

func TestIslandsJoinAtTheirEdges(t *testing.T) {
	t.Parallel()
	mesh := labtest.New(t, lab.Config{Topology: labtest.Topology(t, "line:6", 0.05), IPRoutes: true, LearnPeers: true, NoDaemon: []int{2, 3}})
	labtest.Must(t, mesh.Start(t.Context()))
	r := mesh.Routers
	awaitIslands(t, r[0], 3, "r1:1 r4:4 r5:5")
	awaitIslands(t, r[5], 3, "r0:5 r1:4 r4:1")
	cross(t, r[0], r[5], "file", 8*chunk)

	// A router that fills the gap takes over, since it has the shorter links.
	labtest.Must(t, r[2].Start(t.Context()))
	awaitIslands(t, r[0], 4, "r1:1 r2:2 r4:4 r5:5")
}

func TestIslandsJoinByAPeerThatOneEndNames(t *testing.T) {
	t.Parallel()
	mesh := labtest.New(t, lab.Config{Topology: labtest.Topology(t, "line:4", 0.05), IPRoutes: true})
	r := mesh.Routers
	labtest.Must(t, r[0].Start(t.Context(), "--peer", r[3].Addr.String(), "--peer", r[1].Addr.String()))
	labtest.Must(t, r[3].Start(t.Context()))
	awaitIslands(t, r[0], 1, "r3:3")
	awaitIslands(t, r[3], 1, "r0:3")
	cross(t, r[3], r[0], "file", 4*chunk)
}

func TestIslandsAreNotSoughtBeyondTheMesh(t *testing.T) {
	t.Parallel()
	mesh := labtest.New(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0), Origin: true, LearnPeers: true})
	r, origin := mesh.Routers, netip.MustParseAddr(lab.OriginAddr)
	var escaped atomic.Int32
	conn, err := mesh.Origin.ListenPacket("udp", fmt.Sprint(":", sublayer.Port))
	labtest.Must(t, err)
	defer conn.Close()
	go func() {
		for buf := make([]byte, 1500); ; escaped.Add(1) {
			if _, _, err := conn.ReadFrom(buf); err != nil {
				return
			}
		}
	}()
	// A host route looks like a mesh's, but this one is on the uplink.
	labtest.Must(t, r[0].Do(func() error {
		uplink, err := netlink.LinkByName(lab.UplinkInterface)
		if err != nil {
			return err
		}
		return netlink.RouteAdd(&netlink.Route{LinkIndex: uplink.Attrs().Index, Dst: netlink.NewIPNet(origin.AsSlice())})
	}))

	labtest.Must(t, r[0].Start(t.Context(), "--peer", lab.OriginAddr))
	labtest.Must(t, r[2].Start(t.Context(), "--peer", lab.OriginAddr))
	awaitIslands(t, r[0], 1, "r2:2")
	for i, why := range map[int]string{0: "leaves by the uplink", 2: "only a default route"} {
		labtest.Await(t, "the peer is refused", func() error {
			if !strings.Contains(r[i].Log(), why) {
				return fmt.Errorf("%s has not logged %q", r[i].Name, why)
			}
			return nil
		})
	}
	if n := escaped.Load(); n > 0 {
		t.Errorf("%d datagrams left by the uplink", n)
	}
}

// seekIslands gives a router routes to 200 addresses at which nothing answers. It
// returns how many probes had been sent, and when, once there were a dozen.
func seekIslands(t testing.TB) (sent int, took time.Duration) {
	mesh := labtest.New(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0), IPRoutes: true, LearnPeers: true})
	r := mesh.Routers
	labtest.Must(t, r[0].Do(func() error {
		link, err := netlink.LinkByName(lab.MeshInterface)
		for i := 0; i < 200 && err == nil; i++ {
			err = netlink.RouteAdd(&netlink.Route{
				LinkIndex: link.Attrs().Index, Dst: netlink.NewIPNet([]byte{10, 47, 9, byte(i)}),
				Gw: r[1].Addr.AsSlice(), Flags: int(netlink.FLAG_ONLINK),
			})
		}
		return err
	}))
	probes := mesh.Radio.Add(radio.Rule{Match: func(f radio.Frame) bool {
		port, _ := f.UDP()
		return f.To == 1 && port == sublayer.Port
	}})

	start := time.Now()
	labtest.Must(t, r[0].Start(t.Context()))
	labtest.Await(t, "a dozen probes", func() error {
		if probes.Hits() < 12 {
			return fmt.Errorf("there were %d", probes.Hits())
		}
		return nil
	})
	return probes.Hits(), time.Since(start)
}

func TestIslandsAreSoughtAtAddressesThatRoutesGive(t *testing.T) {
	t.Parallel()
	seekIslands(t)
}

func BenchmarkKernelProbesAreSentAtALimitedRate(b *testing.B) {
	sent, took := seekIslands(b)
	rate := float64(sent) / took.Seconds()
	b.ReportMetric(rate, "probes/s")
	if rate > 4 {
		b.Errorf("%d probes were sent in %v", sent, took)
	}
}
