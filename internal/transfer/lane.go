package transfer

import (
	"math"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/internal/directory"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A lane is a download's dealings with one provider. The Engine's lock guards it.
type lane struct {
	route   sublayer.Route // from the provider
	asked   []uint32       // the chunks that it owes us
	heard   time.Time
	briefed bool // its relays have been told the holders
	failed  bool
}

func (l *lane) provider() sublayer.RouterID { return l.route[0] }

func (d *download) laneOf(chunk uint32) *lane {
	for _, l := range d.lanes {
		if slices.Contains(l.asked, chunk) {
			return l
		}
	}
	return nil
}

// answered takes a provider's word that it lacks chunks, or is waiting for them.
func (d *download) answered(provider sublayer.RouterID, m *message, now time.Time) {
	for _, l := range d.lanes {
		if l.provider() != provider || len(l.asked) == 0 {
			continue
		}
		if m.Verb == verbWait {
			l.heard, d.reassured = now, now
		}
		for _, n := range m.Needs {
			// Until a stream's size is known, we may be asking past its end.
			if m.Verb == verbLack && slices.Contains(l.asked, n.Chunk) && (d.size != content.UnknownSize || n.Chunk == slices.Min(l.asked)) {
				l.failed = true
				signal(d.wake)
			}
		}
	}
}

// dropLanes gives up the providers that have failed, stalled or lost their route.
func (d *download) dropLanes(m *routing.Map, now time.Time) {
	d.lanes = slices.DeleteFunc(d.lanes, func(l *lane) bool {
		switch {
		case l.failed || len(l.asked) > 0 && now.Sub(l.heard) >= stallAfter:
			d.strikes[l.provider()]++
		case m == d.routed || m.Throughput(l.route) > 0:
			return false
		}
		d.stats.Switches++
		return true
	})
	d.routed = m
}

// addLanes finds providers if there are none. Before it goes back to one that
// has failed, or if there is nobody, it returns false to have the keeper asked
// again.
func (d *download) addLanes(m *routing.Map, now time.Time) bool {
	if len(d.lanes) > 0 {
		return true
	}
	holders := d.info.Holders
	if !slices.ContainsFunc(holders, func(h directory.Holder) bool { return h.Router == d.fallback }) {
		holders = append(slices.Clip(holders), directory.Holder{Router: d.fallback, Partial: true})
	}
	routes := ChooseProviders(m, holders, d.strikes, d.size != content.UnknownSize && content.Chunks(d.size) >= secondChunks)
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
		if len(l.asked) >= laneWindow {
			break
		}
		if len(l.asked) == 0 {
			l.heard = now
		}
		l.asked = append(l.asked, chunk)
		needs[l] = append(needs[l], need{Chunk: chunk, Have: d.pin(chunk).have})
	}
	for l, needs := range needs {
		want := message{
			Verb: verbWant, File: d.file, Needs: needs, Size: max(d.size, 0),
			Popularity: float32(share(d.info.Popularity)), Deficit: int16(min(max(d.info.Deficit, math.MinInt16), math.MaxInt16)),
		}
		if !l.briefed {
			want.Holders, l.briefed = d.holders(), true
		}
		d.send(l.route.Reversed(), 0, &want)
	}
}

// holders lists the other routers that have the whole file.
func (d *download) holders() (ids []sublayer.RouterID) {
	for _, h := range d.info.Holders {
		if !h.Partial && h.Router != d.self && len(ids) < maxHolders {
			ids = append(ids, h.Router)
		}
	}
	return ids
}
