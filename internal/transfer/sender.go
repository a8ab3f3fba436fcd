package transfer

import (
	"context"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

type senderID struct {
	file   content.ID
	to     sublayer.RouterID
	repair bool
}

// A sender is the chunks owed to one router. The Engine's lock guards it.
type sender struct {
	want  message
	route sublayer.Route
}

// serve queues chunks for the end of a route, and returns those for which it
// has no room.
func (e *Engine) serve(want *message, needs []need, route sublayer.Route) (refused []need) {
	if len(needs) == 0 {
		return nil
	}
	id := senderID{want.File, route.Last(), want.Repair}
	e.mu.Lock()
	defer e.mu.Unlock()
	s := e.senders[id]
	if s == nil {
		if s = new(sender); len(e.senders) >= maxSenders || !e.start(func() { e.runSender(id, s) }) {
			return needs
		}
		e.senders[id] = s
	}
	queue := s.want.Needs
	for _, n := range needs {
		if i := slices.IndexFunc(queue, func(q need) bool { return q.Chunk == n.Chunk }); i >= 0 {
			queue[i] = n
		} else if len(queue) < maxNeeds {
			queue = append(queue, n)
		} else {
			refused = append(refused, n)
		}
	}
	s.want, s.route = *want, route
	s.want.Needs = queue
	return refused
}

func (e *Engine) runSender(id senderID, s *sender) {
	buf := buffers.Get().(*[meshcache.BufferSize]byte)
	defer buffers.Put(buf)
	for {
		e.mu.Lock()
		want, route := s.want, s.route
		if len(want.Needs) == 0 {
			delete(e.senders, id)
			e.mu.Unlock()
			return
		}
		n := want.Needs[0]
		s.want.Needs = want.Needs[1:]
		e.mu.Unlock()

		if b, err := e.fetchFor(route, want.File, n.Chunk, buf[:]); err != nil {
			e.lack(route, &want, n)
		} else {
			e.sendBlock(route, &want, n, b)
		}
	}
}

// fetchFor gets a block, and tells the asker to wait for as long as that takes.
func (e *Engine) fetchFor(route sublayer.Route, id content.ID, chunk uint32, buf []byte) (content.Block, error) {
	ctx, cancel := context.WithTimeout(e.ctx, giveUpWaiting)
	defer cancel()
	var remind func()
	remind = func() {
		if ctx.Err() == nil {
			e.send(route, 0, &message{Verb: verbWait, File: id})
			time.AfterFunc(stallAfter/2, remind)
		}
	}
	defer time.AfterFunc(stallAfter/2, remind).Stop()
	return e.local(ctx, id, chunk, buf)
}

func (e *Engine) sendBlock(route sublayer.Route, want *message, n need, b content.Block) {
	f := sublayer.Frame{Kind: sublayer.KindData, Route: route, Segment: sublayer.Segment{
		File: want.File.Short(), Chunk: n.Chunk, Count: uint8((len(b) + sublayer.MaxBody - 1) / sublayer.MaxBody),
		Popularity: want.Popularity, Deficit: want.Deficit, Size: max(b.FileSize(n.Chunk), want.Size), Repair: want.Repair,
	}}
	sent := 0
	for f.Body = range slices.Chunk([]byte(b), sublayer.MaxBody) {
		if n.Have&(1<<f.Segment.Index) == 0 {
			if e.Layer.SendWait(e.ctx, &f) != nil {
				return // the downloader will ask again, by a route that works
			}
			sent++
		}
		f.Segment.Index++
	}
	if want.Repair {
		e.count(&e.stats.SegmentsMended, sent)
	} else {
		e.count(&e.stats.ChunksServed, 1)
		e.Store.Uploaded(want.File)
	}
}
