package transfer

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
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
	// pull is where to fetch the chunks that this router lacks, if it is to.
	pull *lead
	wake chan struct{}
}

func (s *sender) index(chunk uint32) int {
	return slices.IndexFunc(s.want.Needs, func(n need) bool { return n.Chunk == chunk })
}

// take removes the need for a chunk.
func (s *sender) take(chunk uint32) (n need, ok bool) {
	i := s.index(chunk)
	if i < 0 {
		return n, false
	}
	n = s.want.Needs[i]
	s.want.Needs = slices.Delete(s.want.Needs, i, i+1)
	return n, true
}

// serve queues chunks for the end of a route, and returns those for which it
// has no room.
func (e *Engine) serve(want *message, needs []need, route sublayer.Route, pull *lead) (refused []need) {
	e.mu.Lock()
	defer e.mu.Unlock()
	now := time.Now()
	e.noteFollower(want, needs, route, now)
	if needs = e.dropAired(want, needs, route, now); len(needs) == 0 {
		return nil
	}
	id := senderID{want.File, route.Last(), want.Repair}
	s := e.senders[id]
	if s == nil {
		if s = (&sender{wake: make(chan struct{}, 1)}); len(e.senders) >= maxSenders || !e.start(func() { e.runSender(id, s) }) {
			return needs
		}
		e.senders[id] = s
	}
	owed := s.want.Needs
	s.want, s.route, s.pull = *want, route, cmp.Or(pull, s.pull)
	s.want.Needs = owed
	for _, n := range needs {
		if i := s.index(n.Chunk); i >= 0 {
			s.want.Needs[i] = n
		} else if len(s.want.Needs) < maxNeeds {
			s.want.Needs = append(s.want.Needs, n)
		} else {
			refused = append(refused, n)
		}
	}
	signal(s.wake)
	return refused
}

func (e *Engine) runSender(id senderID, s *sender) {
	r := e.newReader(e.ctx, id.file, content.UnknownSize, nil)
	defer r.Close()
	if id.repair && e.uses(Mixing) {
		time.Sleep(mixAfter)
	}
	for {
		e.mu.Lock()
		owed := *s
		owed.want.Needs = slices.Clone(s.want.Needs)
		idle := len(owed.want.Needs) == 0
		if idle && r.download == nil {
			delete(e.senders, id)
			e.mu.Unlock()
			return
		}
		e.mu.Unlock()

		if idle {
			select {
			case <-s.wake:
			case <-time.After(linger):
				r.leave()
			case <-e.ctx.Done():
				r.leave()
			}
			continue
		}
		chunk := owed.want.Needs[0].Chunk
		if b, err := e.obtain(r, &owed, chunk); err == nil {
			e.air(s, chunk, b)
			continue
		}
		e.mu.Lock()
		n, _ := s.take(chunk)
		e.mu.Unlock()
		e.send(owed.route, 0, &message{Verb: verbLack, File: id.file, Needs: []need{n}, Repair: id.repair})
		r.leave()
	}
}

// obtain gets a block, and tells the asker to wait for as long as that takes.
func (e *Engine) obtain(r *Reader, s *sender, chunk uint32) (content.Block, error) {
	if s.pull == nil {
		return r.local(chunk)
	}
	patience := mergeFor + time.Duration(s.pull.depth)*mergeHop
	if e.source(r.file) != nil {
		patience = giveUpWaiting
	}
	ctx, cancel := context.WithTimeout(e.ctx, patience)
	defer cancel()
	var remind func()
	remind = func() {
		if ctx.Err() == nil {
			e.send(s.route, 0, &message{Verb: verbWait, File: r.file})
			time.AfterFunc(stallAfter/2, remind)
		}
	}
	defer time.AfterFunc(stallAfter/2, remind).Stop()

	furthest := slices.MaxFunc(s.want.Needs, func(a, b need) int { return cmp.Compare(a.Chunk, b.Chunk) })
	r.ctx, r.lead, r.size, r.limit = ctx, s.pull, s.pull.info.Size, int64(furthest.Chunk+1)*content.ChunkSize
	return r.block(chunk)
}
