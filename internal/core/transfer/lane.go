package transfer

import (
	"math"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A lane is a download's dealings with one provider. The Engine's lock guards it.
type lane struct {
	route sublayer.Route // from the provider
	asked []uint32       // the chunks that it owes us
	heard time.Time
	// reminded is when its neighbour was last asked for chunks that may have passed.
	reminded time.Time
	briefed  bool // its relays have been told the holders
	failed   bool
	// interval is the smoothed time between its chunks, the last of which came then.
	interval time.Duration
	then     time.Time
}

func (l *lane) provider() sublayer.RouterID { return l.route[0] }

func (l *lane) neighbour() sublayer.RouterID { return l.route[len(l.route)-2] }

func (l *lane) delivered(now time.Time) {
	l.interval += (now.Sub(l.then) - l.interval) / 4
	l.then = now
}

// window is how many chunks the provider may owe at once.
func (l *lane) window() int { return int(min(laneDelay/max(l.interval, 1)+1, laneWindow)) }

func (d *download) laneOf(chunk uint32) *lane {
	for _, l := range d.lanes {
		if slices.Contains(l.asked, chunk) {
			return l
		}
	}
	return nil
}

func (d *download) laneThrough(id sublayer.RouterID) *lane {
	for _, l := range d.lanes {
		if slices.Contains(l.route, id) {
			return l
		}
	}
	return nil
}

// answered takes the word of a provider, or of a relay that stands in for it.
func (d *download) answered(from sublayer.RouterID, m *message, now time.Time) {
	l := d.laneThrough(from)
	if l == nil {
		return
	}
	switch m.Verb {
	case verbWait:
		l.heard, d.reassured = now, now
	case verbPlace:
		d.chosen = slices.Contains(m.Chosen, d.self)
	case verbCrowd:
		d.joinCrowd(l.provider())
	}
	for _, n := range m.Needs {
		switch s := d.slots[n.Chunk]; {
		case !slices.Contains(l.asked, n.Chunk):
		case m.Verb == verbListen:
			if s.aired = true; s.due.IsZero() {
				s.due = now.Add(repairBlind)
			}
		// Until a stream's size is known, we may be asking past its end.
		case m.Verb == verbLack && (d.size != content.UnknownSize || n.Chunk == slices.Min(l.asked)):
			if l.failed = true; m.Absent && n.Chunk == slices.Min(l.asked) {
				d.absent.note(from, n.Chunk)
			}
		}
	}
	signal(d.wake)
}

// dropLanes gives up the providers that have failed, stalled or lost their route.
func (d *download) dropLanes(m *routing.Map, now time.Time) {
	d.lanes = slices.DeleteFunc(d.lanes, func(l *lane) bool {
		patience := stallAfter
		if d.root != 0 {
			patience = crowdStall
		}
		stalled := len(l.asked) > 0 && now.Sub(l.heard) >= patience
		l.failed = l.failed || d.idles(l, m, now)
		switch {
		case d.root != 0 && (l.failed || stalled):
			// The fault may be anywhere in the crowd, so the provider gets another chance.
			d.root, d.direct = 0, directChunks
		case l.failed || stalled:
			d.strikes[l.provider()]++
			if d.direct = directChunks; stalled {
				d.Trust.Stalled(l.route)
			}
		case m == d.routed || m.Throughput(l.route) > 0 && d.trusts(l, m):
			return false
		}
		d.Log.Debug("gave up a provider", "file", d.file, "route", l.route, "owed", l.asked, "failed", l.failed, "stalled", stalled)
		for _, chunk := range l.asked {
			d.slots[chunk].aired = false
		}
		d.stats.Switches++
		return true
	})
	d.routed = m
}

// trusts is false if the lane passes a distrusted router, and need not.
func (d *download) trusts(l *lane, m *routing.Map) bool {
	return !slices.ContainsFunc(l.route, func(id sublayer.RouterID) bool { return !d.Trust.Trusted(id) }) ||
		slices.Equal(l.route, m.Route(l.provider(), d.self))
}

// addLanes finds providers if there are none. Before it goes back to one that
// has failed, or if there is nobody, it returns false to have the keeper asked
// again.
func (d *download) addLanes(m *routing.Map, now time.Time) bool {
	if len(d.lanes) > 0 {
		return true
	}
	if d.root != 0 {
		if route := d.crowdRoute(d.root); route.Hops() > 0 {
			d.lanes = []*lane{{route: route, heard: now}}
			return true
		}
		d.root = 0
	}
	routes := ChooseProviders(m, d.preferred(), d.strikes, d.size != content.UnknownSize && content.Chunks(d.size) >= secondChunks)
	if d.alone = routes == nil; d.alone || d.strikes[routes[0][0]] > 0 && !d.refreshed {
		return false
	}
	d.refreshed = false
	for _, route := range routes {
		d.lanes = append(d.lanes, &lane{route: route, heard: now})
	}
	return true
}

// ask shares chunks out among the lanes that have room.
func (d *download) ask(chunks []uint32, now time.Time) {
	needs := map[*lane][]need{}
	for _, chunk := range chunks {
		l := slices.MinFunc(d.lanes, func(a, b *lane) int { return len(a.asked) - len(b.asked) })
		if len(l.asked) >= l.window() {
			break
		}
		if len(l.asked) == 0 {
			l.heard, l.then = now, now
		}
		l.asked = append(l.asked, chunk)
		// What the neighbour has sent to another needs only its gaps filled.
		s := d.pin(chunk)
		if s.aired = d.direct == 0 && s.from == l.neighbour() && !s.due.IsZero() && d.uses(Listening); !s.aired {
			needs[l] = append(needs[l], s.need())
		}
	}
	for l, needs := range needs {
		want := message{
			Verb: verbWant, File: d.file, Needs: needs, Size: max(d.size, 0), Crowd: d.root != 0, Direct: d.direct > 0,
			Popularity: float32(share(d.info.Popularity)), Deficit: int16(min(max(d.info.Deficit, math.MinInt16), math.MaxInt16)),
		}
		if !l.briefed {
			want.Holders, want.Web, l.briefed = d.holders(), d.info.Web, true
			if planner, ok := d.Policy.(meshcache.Planner); ok {
				want.Visits = []float32{planner.Visit(d.file)}
			}
		}
		d.send(l.route.Reversed(), 0, &want)
	}
}

// holders lists the other routers that have the whole file.
func (d *download) holders() []sublayer.RouterID {
	return slices.DeleteFunc(Complete(d.info.Holders), func(id sublayer.RouterID) bool { return id == d.self })
}
