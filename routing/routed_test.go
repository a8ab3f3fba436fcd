package routing_test

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A road is an IP network in a line, on which no router is in earshot of another.
type road struct {
	stops  []*stop
	frames atomic.Int64
}

// A stop is an Earshot router on a road, and its sublayer.Conn.
type stop struct {
	*routing.Router
	layer  *sublayer.Layer
	road   *road
	place  int
	closed chan struct{}
	inbox  chan sublayer.Datagram
	deaf   atomic.Bool
}

func (s *stop) addr() sublayer.Addr {
	return sublayer.Addr{AddrPort: netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, 0, byte(s.place)}), sublayer.Port)}
}

func (s *stop) Write(datagrams []sublayer.Datagram) (refused int) {
	for _, d := range datagrams {
		s.road.frames.Add(1)
		for _, to := range s.road.stops {
			if to.addr() == d.Addr && !to.deaf.Load() {
				to.inbox <- sublayer.Datagram{Addr: s.addr(), Data: bytes.Clone(d.Data), Relays: max(s.place-to.place, to.place-s.place) - 1}
			}
		}
	}
	return 0
}

func (s *stop) Read() ([]sublayer.Datagram, error) {
	select {
	case d := <-s.inbox:
		return []sublayer.Datagram{d}, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

func (s *stop) Close() error {
	close(s.closed)
	return nil
}

func newRoad(t *testing.T, allow bool, places ...int) *road {
	r, paths := new(road), map[sublayer.LinkID]routing.Path{}
	for _, place := range places {
		s := &stop{road: r, place: place, closed: make(chan struct{}), inbox: make(chan sublayer.Datagram, 4096)}
		s.layer = sublayer.New(sublayer.Config{ID: meshtest.ID(place), Key: key, Conn: s})
		s.layer.AllowRouted(func(sublayer.Addr) bool { return allow })
		s.Router = routing.New(s.layer, routing.Config{ID: meshtest.ID(place), Log: slog.New(slog.DiscardHandler)})
		r.stops, paths[sublayer.LinkID{Router: meshtest.ID(place)}] = append(r.stops, s), routing.Path{Rate: 54}
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	t.Cleanup(func() { cancel(); running.Wait() })
	for _, s := range r.stops {
		s.SetPaths(paths)
		running.Go(func() { s.Run(ctx) })
		running.Go(func() { _ = s.layer.Run(ctx) })
	}
	return r
}

func (r *road) probeAll() {
	for i, s := range r.stops {
		for _, to := range r.stops[:i] {
			s.layer.SendBeaconTo(to.addr(), 0, nil)
		}
	}
}

func TestNeedlessRoutedLinksEndAndTheRestAreQuiet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRoad(t, true, 0, 2, 5, 7, 9)
		r.probeAll()
		time.Sleep(time.Minute)
		for i, want := range []int{1, 2, 2, 2, 1} {
			if got := r.stops[i].Neighbours(); len(got) != want {
				t.Errorf("router %d has the links %+v, want %d", i, got, want)
			}
		}
		m := r.stops[0].Map()
		if hops, _, _ := m.Distance(meshtest.ID(0), meshtest.ID(9)); hops != 9 || m.Route(meshtest.ID(0), meshtest.ID(9)).Hops() != 4 {
			t.Errorf("the far end is %d hops away, by %v", hops, m.Route(meshtest.ID(0), meshtest.ID(9)))
		}

		time.Sleep(10 * time.Minute)
		before, m := r.frames.Load(), r.stops[0].Map()
		time.Sleep(time.Minute)
		if sent := r.frames.Load() - before; sent > 8*20 || r.stops[0].Map() != m {
			t.Errorf("the ends of four links sent %d frames in a minute, or changed the map", sent)
		}

		r.stops[4].deaf.Store(true)
		meshtest.Await(t, 25*time.Second, "the deaf router is off the map", func() bool { return len(r.stops[0].Map().Routers()) == 4 })
	})
}

func TestAnAddressThatIsNotAllowedGetsNoAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRoad(t, false, 0, 2)
		r.probeAll()
		time.Sleep(time.Minute)
		if sent := r.frames.Load(); sent != 1 {
			t.Errorf("%d frames were sent, want the probe alone", sent)
		}
	})
}

func TestRoutedLinksLeaveRoomForTheRadio(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		places := make([]int, 30)
		for i := range places {
			places[i] = 2 * i
		}
		r := newRoad(t, true, places...)
		hub := r.stops[0]
		for _, s := range r.stops[1:] {
			s.layer.SendBeaconTo(hub.addr(), 0, nil)
		}
		time.Sleep(time.Second)
		if n, refused := len(hub.Neighbours()), hub.layer.Stats().TooManyLinks; n != 24 || refused != 5 {
			t.Errorf("it took %d links, and refused %d", n, refused)
		}
	})
}
