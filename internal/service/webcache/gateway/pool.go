package gateway

import (
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A pool is the files that a Gateway is bringing in. It offers each source to the mesh,
// holds them all to one set of limits, and ends those that fail or are idle.
//
// Locks are taken in this order: the pool's, a source's, the memory's.
type pool struct {
	provider Provider
	tasks    *task.Group
	announce func(file content.ID, askers []sublayer.RouterID) // that a file has been given up
	log      *slog.Logger
	memory   *memory
	cursors  atomic.Int32 // of all sources

	mu      sync.Mutex
	members map[content.ID]*member
}

// A member is a source in the pool, with what must be undone when it ends.
type member struct {
	id     content.ID
	host   string
	source *source
	// stopProviding takes the file from the Provider, and withdrawRecord from its URL.
	stopProviding, withdrawRecord func()
	// askers are the routers to tell if it is given up. The pool's lock guards them for
	// as long as it is a member, and they do not change afterwards.
	askers []sublayer.RouterID
}

func newPool(p Provider, tasks *task.Group, announce func(content.ID, []sublayer.RouterID), log *slog.Logger) *pool {
	return &pool{provider: p, tasks: tasks, announce: announce, log: log, memory: newMemory(), members: map[content.ID]*member{}}
}

// add offers a file to the mesh, and reads its first chunks from b while the first want
// is on its way. It returns false, and leaves b unread, if there is no room.
func (p *pool) add(stream *content.Stream, file *remoteFile, b *body, info directory.Info, withdrawRecord func()) bool {
	p.makeRoom()
	id := stream.ID()
	s := newSource(stream, file, p.memory, &p.cursors, p.tasks, func(why error) { p.fail(id, why) })
	m := &member{id: id, host: file.target.Host, source: s, withdrawRecord: withdrawRecord, stopProviding: p.provider.Provide(id, file.size, info, s.block)}

	p.mu.Lock()
	added := p.cursors.Load() < maxCursors && len(p.members) < maxSources && s.start(b)
	if added {
		p.members[id] = m
	}
	p.mu.Unlock()
	if !added {
		m.stopProviding()
	}
	return added
}

// addAsker notes that a router will read a file, and reports whether it has a source.
func (p *pool) addAsker(id content.ID, asker sublayer.RouterID) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	m := p.members[id]
	if m == nil {
		return false
	}
	m.source.touch(time.Now())
	if len(m.askers) < maxAskers && !slices.Contains(m.askers, asker) {
		m.askers = append(m.askers, asker)
	}
	return true
}

// fail ends a source that cannot get a chunk. The URL goes on pointing at the file only
// if the mesh has had all of it, and it has not changed at the origin.
func (p *pool) fail(id content.ID, why error) {
	p.mu.Lock()
	m := p.members[id]
	if m != nil {
		p.remove(m, why)
	}
	p.mu.Unlock()
	if m == nil {
		return
	}
	p.log.Info("a fetch failed", "host", m.host, "file", id, "error", why)
	if !m.source.complete() || errors.Is(why, errChanged) {
		m.withdrawRecord()
	}
	m.stopProviding()
	p.announce(id, m.askers)
}

// sweep frees the blocks, cursors and sources that nobody is using.
func (p *pool) sweep(now time.Time) {
	var removed []*member
	p.mu.Lock()
	for _, m := range p.members {
		if m.source.sweep(now) {
			p.remove(m, errRetired)
			removed = append(removed, m)
		}
	}
	p.mu.Unlock()
	for _, m := range removed {
		m.stopProviding()
	}
}

// makeRoom gives up the source that has been idle longest, if there is no room for
// another and for its cursor.
func (p *pool) makeRoom() {
	p.mu.Lock()
	var idlest *member
	if needCursor := p.cursors.Load() >= maxCursors; needCursor || len(p.members) >= maxSources {
		idlest = p.idlest(needCursor)
	}
	if idlest != nil {
		p.remove(idlest, errRetired)
	}
	p.mu.Unlock()
	if idlest != nil {
		idlest.stopProviding()
		p.announce(idlest.id, idlest.askers)
	}
}

// idlest returns the member that has been idle longest, or nil if all are in use. The
// caller holds the lock.
func (p *pool) idlest(withCursor bool) (idlest *member) {
	oldest := time.Now().Add(-2 * sweepEvery)
	for _, m := range p.members {
		used, cursors := m.source.usage()
		if withCursor && cursors == 0 {
			continue
		}
		if used.Before(oldest) {
			idlest, oldest = m, used
		}
	}
	return idlest
}

// remove ends a member's source. The caller holds the lock, and must call stopProviding
// once it has let go of it, since the Provider has locks of its own.
func (p *pool) remove(m *member, why error) {
	delete(p.members, m.id)
	m.source.end(why)
}
