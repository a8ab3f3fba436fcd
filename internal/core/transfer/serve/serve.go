// Package serve sends chunks to the routers that want them.
//
// A Server has a queue of owed chunks for each asker and file, and a goroutine that
// works through it. When a chunk's turn comes, it is also taken off the queues of the
// neighbours that will overhear it, so one transmission serves them all.
package serve

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxQueues is the most transfers that a router provides at once.
	maxQueues = 64
	// linger keeps a queue's download going from one want to the next.
	linger = 500 * time.Millisecond

	// A merged want is given back after mergeFor without a chunk, and mergeHop more
	// for each hop of the asker's route. So the router next to a fault goes direct
	// first, and feeds those behind it. If all went at once, they would choke the
	// links that they share.
	mergeFor, mergeHop = 6 * time.Second, time.Second
)

// Radio is the part of a sublayer.Layer that a Server uses.
type Radio interface {
	Audience(next sublayer.RouterID, others []sublayer.RouterID) (group bool, hearers []sublayer.RouterID)
	SendWait(context.Context, *sublayer.Frame) error
}

// A Coder chooses the frames that fill several listeners' gaps in a chunk.
type Coder struct {
	// Plan takes the set of segments that each listener has, and returns the set to
	// send in each frame. A set is a bit for each segment.
	Plan func(count uint8, haves []uint64) (frames []uint64)
	// Gather is how long a want for gaps waits for others.
	Gather time.Duration
}

// Plain sends each segment that any listener lacks, once and by itself.
var Plain = Coder{Plan: func(count uint8, haves []uint64) (frames []uint64) {
	var sent uint64
	for _, have := range haves {
		for i := range count {
			if segment := uint64(1) << i; (have|sent)&segment == 0 {
				frames, sent = append(frames, segment), sent|segment
			}
		}
	}
	return frames
}}

// Config is what a Server needs.
type Config struct {
	Radio Radio
	Send  wire.Sender
	Coder Coder
	// Listening lets neighbours overhear a chunk that they have asked for.
	Listening bool
	Downloads *download.Manager
	Sources   *download.Sources
	// Uploaded hears of each chunk that is sent.
	Uploaded func(content.ID)
	Tasks    *task.Group
}

// A Pull says how to get the wanted chunks that this router lacks.
type Pull struct {
	Options download.Options
	// Hops is how far the asker is from its crowd's provider, if it is in a crowd.
	Hops int
}

// Stats counts what a Server has sent.
type Stats struct {
	// Merged counts the chunks that a neighbour wanted, and only had to overhear.
	Chunks, Merged uint64
	// Repairs counts frames that filled gaps, and Mixed those that filled several.
	Repairs, Mixed uint64
}

// A Server is a router's part as a provider. It is safe for concurrent use.
type Server struct {
	radio     Radio
	send      wire.Sender
	coder     Coder
	downloads *download.Manager
	sources   *download.Sources
	uploaded  func(content.ID)
	tasks     *task.Group

	mu       sync.Mutex
	schedule *schedule
	stats    Stats
}

// New returns a Server that owes nothing.
func New(c Config) *Server {
	return &Server{
		radio: c.Radio, send: c.Send, coder: c.Coder, downloads: c.Downloads, sources: c.Sources, uploaded: c.Uploaded, tasks: c.Tasks,
		schedule: newSchedule(c.Radio.Audience, c.Listening),
	}
}

// Stats returns the counts so far.
func (s *Server) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// Expire forgets transmissions and listeners that are old.
func (s *Server) Expire(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.schedule.expire(now)
}

// Serve queues some of a want's needs for the end of a route, and returns those for
// which it has no room. The pull is nil if they are all here.
func (s *Server) Serve(want *wire.Message, needs []wire.Need, route sublayer.Route, pull *Pull) (refused []wire.Need) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := request{want: *want, route: route, pull: pull}
	needs, justSent := s.schedule.sift(&r, needs, time.Now())
	if justSent != nil {
		s.stats.Merged += uint64(len(justSent))
		s.send(route, &wire.Message{Verb: wire.Listen, File: want.File, Needs: justSent})
	}
	if len(needs) == 0 {
		return nil
	}
	q := s.schedule.queues[r.id()]
	if q == nil {
		q = &queue{wake: task.NewSignal()}
		if len(s.schedule.queues) >= maxQueues || !s.tasks.Go(func(ctx context.Context) { s.work(ctx, r.id(), q) }) {
			return needs
		}
		s.schedule.queues[r.id()] = q
	}
	q.wake.Notify()
	return q.add(r, needs)
}

// work sends a queue's chunks, until it is empty.
func (s *Server) work(ctx context.Context, id queueID, q *queue) {
	cursor := s.downloads.Cursor(id.file, content.UnknownSize, nil)
	defer cursor.Close()
	if id.repair {
		_ = task.Sleep(ctx, s.coder.Gather) // a router that is stopping sends at once
	}
	for {
		r, owed := s.look(q, cursor.Joined())
		switch {
		case len(owed) > 0:
			s.serveFirst(ctx, cursor, q, r, owed)
		case !cursor.Joined():
			return
		default:
			select {
			case <-q.wake:
			case <-time.After(linger):
				cursor.Leave()
			case <-ctx.Done():
				cursor.Leave()
			}
		}
	}
}

// look returns what a queue owes. If that is nothing, the queue is dropped, unless it
// is to linger.
func (s *Server) look(q *queue, lingers bool) (request, []wire.Need) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(q.owed) == 0 && !lingers {
		delete(s.schedule.queues, q.latest.id())
	}
	return q.latest, slices.Clone(q.owed)
}

func (s *Server) serveFirst(ctx context.Context, cursor *download.Cursor, q *queue, r request, owed []wire.Need) {
	chunk := owed[0].Chunk
	b, err := s.obtain(ctx, cursor, r, owed)
	if err == nil {
		s.transmit(ctx, q, chunk, b)
		return
	}
	s.mu.Lock()
	q.take(chunk)
	s.mu.Unlock()
	s.send(r.route, &wire.Message{Verb: wire.Lack, File: r.want.File, Needs: owed[:1], Repair: r.want.Repair})
	cursor.Leave()
}

// obtain gets the first block that is owed, and tells the asker to wait for as long
// as that takes.
func (s *Server) obtain(ctx context.Context, cursor *download.Cursor, r request, owed []wire.Need) (content.Block, error) {
	if r.pull == nil {
		return cursor.Local(owed[0].Chunk)
	}
	patience := mergeFor + time.Duration(r.pull.Hops)*mergeHop
	if s.sources.Get(r.want.File) != nil {
		patience = fetch.GiveUpWaiting // the asker has no better way to the origin
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var sayWait func()
	sayWait = func() {
		if ctx.Err() == nil {
			s.send(r.route, &wire.Message{Verb: wire.Wait, File: r.want.File})
			time.AfterFunc(fetch.StallAfter/2, sayWait)
		}
	}
	defer time.AfterFunc(fetch.StallAfter/2, sayWait).Stop()

	furthest := slices.MaxFunc(owed, func(a, b wire.Need) int { return cmp.Compare(a.Chunk, b.Chunk) })
	return cursor.Fetch(ctx, owed[0].Chunk, furthest.Chunk+1, r.pull.Options)
}

// transmit sends a block to everyone near who is waiting for it.
func (s *Server) transmit(ctx context.Context, q *queue, chunk uint32, b content.Block) {
	s.mu.Lock()
	recipients, group := s.schedule.takeRecipients(q, chunk, time.Now())
	s.mu.Unlock()
	if len(recipients) == 0 {
		return // another queue's transmission has served it
	}

	first := recipients[0]
	onlyGaps := len(recipients) > 1 && first.need.Have != 0
	f := sublayer.Frame{Kind: sublayer.KindData, Route: first.route, Group: group, Segment: sublayer.Segment{
		File: first.want.File.Short(), Chunk: chunk, Long: first.need.Long, Repair: first.want.Repair || onlyGaps,
		Popularity: first.want.Popularity, Deficit: first.want.Deficit, Size: max(b.FileSize(chunk), first.want.Size),
	}}
	f.Segment.Count = piece.Segments(len(b), f.Segment.Stride())
	haves := make([]uint64, len(recipients))
	for i, r := range recipients {
		haves[i] = r.need.Have
	}

	frames := s.coder.Plan(f.Segment.Count, haves)
	var scratch []byte
	var mixed uint64
	for _, set := range frames {
		piece.Cut(&f, b, set, scratch)
		if f.Segment.Mix != 0 {
			scratch, mixed = f.Body, mixed+1
		}
		if s.radio.SendWait(ctx, &f) != nil {
			return // they will ask again, by a route that works
		}
	}

	if !f.Segment.Repair {
		s.uploaded(first.want.File)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Mixed += mixed
	if f.Segment.Repair {
		s.stats.Repairs += uint64(len(frames))
	} else {
		s.stats.Chunks++
		s.stats.Merged += uint64(len(recipients) - 1)
	}
}
