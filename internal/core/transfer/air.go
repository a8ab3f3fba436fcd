package transfer

import (
	"math/bits"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An airing is a whole chunk that this router has just sent.
type airing struct {
	at    time.Time
	to    sublayer.RouterID // the next hop
	group bool
}

// A claimant is a router that is owed some of a chunk.
type claimant struct {
	want  message
	route sublayer.Route
	need
}

// listens reports whether the sender of a want may be left to overhear.
func (e *Engine) listens(want *message, route sublayer.Route) bool {
	return route.Hops() == 1 && !want.Direct && (want.Repair || e.uses(Listening))
}

// noteFollower remembers a neighbour that would listen for the chunks to come. It
// needs the lock.
func (e *Engine) noteFollower(want *message, needs []need, route sublayer.Route, now time.Time) {
	if len(needs) == 0 || !e.listens(want, route) {
		return
	}
	if h := e.hearing(transferID{want.File.Short(), route[1]}, now); h != nil {
		h.following.at, h.following.next = now, max(h.following.next, needs[len(needs)-1].Chunk+1)
	}
}

// followers returns the neighbours that will soon want a chunk. It needs the lock.
func (e *Engine) followers(id pieceID, now time.Time) (ids []sublayer.RouterID) {
	for t, h := range e.hearings {
		if f := &h.following; t.file == id.file && now.Sub(f.at) < airedFor && f.next <= id.chunk && id.chunk < f.next+maxLoose/2 {
			ids = append(ids, t.to)
		}
	}
	return ids
}

// dropAired tells a neighbour to listen for the chunks that were already on their
// way to another when its want came, and returns the rest. It needs the lock.
func (e *Engine) dropAired(want *message, needs []need, route sublayer.Route, now time.Time) (rest []need) {
	var aired []need
	for _, n := range needs {
		a := e.airings[pieceID{want.File.Short(), n.Chunk}]
		if n.Have == 0 && !want.Repair && e.listens(want, route) && now.Sub(a.at) < airedFor && a.to != route[1] {
			if _, hearers := e.Layer.Audience(a.to, route[1:]); a.group || len(hearers) > 0 {
				aired = append(aired, n)
				continue
			}
		}
		rest = append(rest, n)
	}
	if aired != nil {
		e.stats.ChunksMerged += uint64(len(aired))
		e.send(route, 0, &message{Verb: verbListen, File: want.File, Needs: aired})
	}
	return rest
}

// claimants takes a chunk off s's list, and off those of the neighbours that will
// hear it sent. The one to address comes first. It needs the lock.
func (e *Engine) claimants(s *sender, chunk uint32) (all []claimant, group bool) {
	n, owed := s.take(chunk)
	if !owed {
		return nil, false // another sender has seen to it
	}
	if fits := s.route.Hops() <= sublayer.LongHops; n.Have == 0 || n.Long && !fits {
		n.Have, n.Long = 0, fits
	}
	all = []claimant{{s.want, s.route, n}}
	// Segments for a far router cannot be mixed, or have others' gaps among them.
	near := e.listens(&s.want, s.route)
	if !near && n.Have != 0 {
		return all, false
	}
	others := map[sublayer.RouterID]*sender{}
	var ids []sublayer.RouterID
	for id, o := range e.senders {
		i := o.index(chunk)
		if id.file != s.want.File || i < 0 || !e.listens(&o.want, o.route) || others[id.to] != nil {
			continue
		}
		if theirs := o.want.Needs[i]; theirs.Have == 0 || theirs.Long == n.Long {
			others[id.to], ids = o, append(ids, id.to)
		}
	}
	if n.Have == 0 {
		ids = append(ids, e.followers(pieceID{s.want.File.Short(), chunk}, time.Now())...)
	}
	group, hearers := e.Layer.Audience(s.route[1], ids)
	for _, id := range hearers {
		if o := others[id]; o != nil {
			theirs, _ := o.take(chunk)
			theirs.Long = n.Long
			all = append(all, claimant{o.want, o.route, theirs})
		}
	}
	if near {
		slices.SortStableFunc(all, func(a, b claimant) int { return bits.OnesCount64(a.Have) - bits.OnesCount64(b.Have) })
	}
	return all, group && len(hearers) > 0
}

// air sends a block to everyone near who is waiting for it, in as few frames as
// will do.
func (e *Engine) air(s *sender, chunk uint32, b content.Block) {
	e.mu.Lock()
	all, group := e.claimants(s, chunk)
	if len(all) > 0 && all[0].Have == 0 {
		e.airings[pieceID{s.want.File.Short(), chunk}] = airing{time.Now(), all[0].route[1], group}
	}
	e.mu.Unlock()
	if len(all) == 0 {
		return
	}

	want := &all[0].want
	f := sublayer.Frame{Kind: sublayer.KindData, Route: all[0].route, Group: group, Segment: sublayer.Segment{
		File: want.File.Short(), Chunk: chunk, Long: all[0].Long,
		Popularity: want.Popularity, Deficit: want.Deficit, Size: max(b.FileSize(chunk), want.Size),
		Repair: want.Repair || len(all) > 1 && all[0].Have != 0,
	}}
	f.Segment.Count = segments(len(b), f.Segment.Stride())
	haves := make([]uint64, len(all))
	for i, c := range all {
		haves[i] = c.Have
	}
	frames := planMixes(f.Segment.Count, haves, e.uses(Mixing))
	mixed, err := e.sendFrames(&f, b, frames)
	if err != nil {
		return // they will ask again, by a route that works
	}

	e.mu.Lock()
	e.stats.SegmentsMixed += uint64(mixed)
	if f.Segment.Repair {
		e.stats.SegmentsMended += uint64(len(frames))
	} else {
		e.stats.ChunksServed++
		e.stats.ChunksMerged += uint64(len(all) - 1)
	}
	e.mu.Unlock()
	if !f.Segment.Repair {
		e.Store.Uploaded(want.File)
	}
}

func (e *Engine) sendFrames(f *sublayer.Frame, b content.Block, frames []uint64) (mixed int, err error) {
	var scratch []byte
	for _, mix := range frames {
		if cutSegment(f, b, mix, scratch); f.Segment.Mix != 0 {
			scratch, mixed = f.Body, mixed+1
		}
		if err := e.Layer.SendWait(e.ctx, f); err != nil {
			return mixed, err
		}
	}
	return mixed, nil
}
