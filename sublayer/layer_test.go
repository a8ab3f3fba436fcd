package sublayer_test

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// line is routers in a row, of which the last notes the segments that reach it.
type line struct {
	air     *meshtest.Air
	routers []*meshtest.Router
	route   sublayer.Route

	mu      sync.Mutex
	arrived []sublayer.Segment
}

func newLine(t *testing.T, n int, forwarding sublayer.Forwarding) *line {
	l := &line{air: meshtest.NewAir(1)}
	l.air.Grid(n, 1, 1)
	key := sublayer.NewKey()
	for i := range n {
		l.route = append(l.route, meshtest.ID(i))
		l.routers = append(l.routers, l.air.Start(t, i, key, forwarding, func(r *meshtest.Router) {
			r.Layer.Handle(sublayer.KindData, func(f *sublayer.Frame) bool {
				f.Segment.Counter++
				if f.Arrived() {
					l.mu.Lock()
					defer l.mu.Unlock()
					l.arrived = append(l.arrived, f.Segment)
				}
				return true
			})
		}))
	}
	meshtest.Await(t, 5*time.Second, "the line is whole", func() bool { return len(l.routers[0].Map().Routers()) == n })
	return l
}

func (l *line) send(t *testing.T, file uint64, count int) {
	for i := range count {
		f := sublayer.Frame{Kind: sublayer.KindData, Route: l.route, Body: make([]byte, sublayer.MaxBody)}
		f.Segment = sublayer.Segment{File: file, Chunk: uint32(i), Count: 1}
		if err := l.routers[0].Layer.SendWait(t.Context(), &f); err != nil {
			t.Errorf("send segment %d: %v", i, err)
			return
		}
	}
}

func (l *line) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.arrived)
}

func (l *line) await(t *testing.T, count int) {
	t.Helper()
	meshtest.Await(t, time.Minute, fmt.Sprint(count, " segments arrive"), func() bool { return l.count() >= count })
	time.Sleep(time.Second) // for duplicates to show
	if l.count() != count {
		t.Fatalf("%d segments arrived, want %d", l.count(), count)
	}
}

func TestEachSegmentArrivesOnceDespiteLoss(t *testing.T) {
	for _, forwarding := range []sublayer.Forwarding{sublayer.Broadcast, sublayer.Unicast} {
		synctest.Test(t, func(t *testing.T) {
			l := newLine(t, 5, forwarding)
			l.air.Grid(5, 1, 0.7)
			l.send(t, 1, 1000)
			l.await(t, 1000)
			seen := map[uint32]bool{}
			for _, s := range l.arrived {
				if seen[s.Chunk] || s.Counter != 4 {
					t.Fatalf("%v: segment %d came twice, or without each hop's change: counter %d", forwarding, s.Chunk, s.Counter)
				}
				seen[s.Chunk] = true
			}
			if group := l.routers[1].Layer.Stats().SentGroup; (group == 1000) != (forwarding == sublayer.Broadcast) {
				t.Errorf("%v: a relay sent %d group frames", forwarding, group)
			}
		})
	}
}

func TestLossIsRepairedOnItsOwnHop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, 4, sublayer.Unicast)
		dropped, seen := uint64(0), 0
		l.air.SetTap(func(from, to int, b []byte) bool {
			if from == 1 && to == 2 && len(b) > 1000 {
				seen++
				if seen%10 == 0 {
					dropped++
					return false
				}
			}
			return true
		})
		l.send(t, 1, 500)
		l.await(t, 500)
		l.air.SetTap(nil)
		for i, want := range []uint64{0, dropped, 0} {
			if got := l.routers[i].Layer.Stats().Resent; got != want || dropped < 50 {
				t.Errorf("router %d sent %d frames again, want %d", i, got, want)
			}
		}
	})
}

func TestThirtyTwoHopsAreCutThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, sublayer.MaxHops+1, sublayer.Unicast)
		l.send(t, 1, 1)
		time.Sleep(10 * time.Millisecond) // the air alone takes 6.4
		if l.count() != 1 {
			t.Error("a relay held the segment back")
		}
	})
}

func TestSenderKeepsToTheRadiosPace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, 2, sublayer.Broadcast)
		start := time.Now()
		l.send(t, 1, 3000)
		rate := 3000 * 8 * sublayer.MaxBody / time.Since(start).Seconds() / 1e6
		if want := meshtest.Interface.MulticastRate; rate > want || rate < 0.9*want {
			t.Errorf("sent at %.1f Mbit/s on a radio of %v", rate, want)
		}
	})
}

func TestSmallFileDoesNotWaitForLargeOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, 2, sublayer.Unicast)
		large := sublayer.Frame{Kind: sublayer.KindData, Route: l.route, Segment: sublayer.Segment{File: 1, Count: 1}, Body: make([]byte, 1000)}
		sent := 0
		for l.routers[0].Layer.Send(&large) == nil {
			sent++
		}
		l.send(t, 2, 5)
		l.await(t, sent+5)
		for i, s := range l.arrived {
			if s.File == 2 && i > 100 {
				t.Fatalf("the small file's segment came after %d of %d others", i, sent)
			}
		}
		if stats := l.routers[0].Layer.Stats(); stats.QueueFull != 1 {
			t.Errorf("counted %d frames refused by a full queue", stats.QueueFull)
		}
	})
}

func TestReplaysChangeNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, key := meshtest.NewAir(1), sublayer.NewKey()
		air.Join(0, 1, 1)
		var recorded [][]byte
		air.SetTap(func(_, to int, b []byte) bool {
			if to == 1 {
				recorded = append(recorded, bytes.Clone(b))
			}
			return true
		})
		calls := make(chan struct{}, 100)
		b := air.Start(t, 1, key, sublayer.Unicast, func(r *meshtest.Router) {
			r.Layer.Handle(sublayer.KindCall, func(*sublayer.Frame) bool { calls <- struct{}{}; return false })
		})
		for life := range 2 {
			a := air.Start(t, 0, key, sublayer.Unicast, nil)
			time.Sleep(3 * time.Second)
			if err := a.Layer.Send(&sublayer.Frame{Kind: sublayer.KindCall, Route: sublayer.Route{meshtest.ID(0), meshtest.ID(1)}}); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Second)
			if life == 0 {
				a.Stop()
			}
		}
		air.SetTap(nil)
		before := b.Layer.Links()
		for _, datagram := range recorded {
			air.Inject(0, 1, datagram)
			time.Sleep(300 * time.Millisecond)
		}
		stats, after := b.Layer.Stats(), b.Layer.Links()
		if len(calls) != 2 || len(after) != 1 || after[0] != before[0] || stats.Stale == 0 || stats.Duplicate == 0 {
			t.Errorf("%d calls, links %v then %v, %+v", len(calls), before, after, stats)
		}
	})
}

func TestStrangerGetsNoAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air := meshtest.NewAir(1)
		air.Join(0, 1, 1)
		member := air.Start(t, 0, sublayer.NewKey(), sublayer.Auto, nil)
		stranger := air.Start(t, 1, sublayer.NewKey(), sublayer.Auto, nil)
		answers := 0
		air.SetTap(func(_, _ int, b []byte) bool {
			if f := new(sublayer.Frame); f.Parse(b) != nil || !f.Group {
				answers++
			}
			return true
		})
		air.Inject(1, 0, []byte{1, 16, 0})
		air.Inject(1, 0, []byte{2, 16, 0})
		time.Sleep(10 * time.Second)
		air.SetTap(nil)
		if s := member.Layer.Stats(); answers != 0 || s.WrongKey == 0 || s.Malformed != 1 || s.OtherVersion != 1 || s.Received != 0 {
			t.Errorf("%d answers, %+v", answers, s)
		}
		err := stranger.Layer.Send(&sublayer.Frame{Kind: sublayer.KindCall, Route: sublayer.Route{meshtest.ID(1), meshtest.ID(0)}})
		if !errors.Is(err, sublayer.ErrNoLink) {
			t.Errorf("sending to the member gave %v", err)
		}
	})
}
