package gateway

import (
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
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
	tallies  *tallies
	// doubtful has the files that have failed, paused or been resumed, and not been confirmed since.
	doubtful *lru.Map[content.ID, struct{}]

	mu      sync.Mutex
	members map[content.ID]*member
}

// A member is a source in the pool, with what must be undone when it ends.
type member struct {
	id     content.ID
	host   string
	source *source
	record *fileRecord
	// stopProviding takes the file from the Provider.
	stopProviding func()
	// kept is set once the record lies beside this router's copy.
	kept atomic.Bool
	// askers are the routers to tell if it fails or is given up. The pool's lock guards them
	// for as long as it is a member, and they do not change afterwards.
	askers []asker
}

// An asker is a router that reads a file.
type asker struct {
	router  sublayer.RouterID
	resumes bool // as in its Ask
}

// toTell returns the routers that are to hear of a failure. One of the first release never
// reads such a file again, so it hears only if the file will not be offered again.
func toTell(askers []asker, final bool) (routers []sublayer.RouterID) {
	for _, a := range askers {
		if a.resumes || final {
			routers = append(routers, a.router)
		}
	}
	return routers
}

// keep stores the member's record, if this router has come to hold some of the file.
func (m *member) keep() {
	if !m.kept.Load() {
		m.kept.Store(m.record.keep())
	}
}

// leave is called once the member has been removed, and without the pool's lock, since the
// Provider and the disk have locks of their own.
func (m *member) leave() {
	m.stopProviding()
	m.keep()
}

func newPool(p Provider, tasks *task.Group, announce func(content.ID, []sublayer.RouterID), log *slog.Logger) *pool {
	return &pool{
		provider: p, tasks: tasks, announce: announce, log: log, memory: newMemory(), tallies: newTallies(),
		doubtful: lru.New[content.ID, struct{}](maxSources), members: map[content.ID]*member{},
	}
}

// add offers a file to the mesh. If b is not nil, it reads the first chunks from it while
// the first want is on its way. It returns false, and leaves b unread, if there is no room.
func (p *pool) add(stream *content.Stream, file *remoteFile, b *body, info directory.Info, record *fileRecord) bool {
	m := &member{id: stream.ID(), host: file.target.Host, record: record}
	m.source = newSource(stream, file, p.memory, &p.cursors, p.tasks, func(why error, othersRead bool) { p.fail(m, why, othersRead) })
	m.stopProviding = p.provider.Provide(m.id, file.size, info, m.source.block)

	p.mu.Lock()
	displaced, inUse := p.makeRoom(b != nil)
	added := len(p.members) < maxSources
	if added && b != nil {
		added = p.cursors.Load() < maxCursors && m.source.start(b)
	}
	if added {
		p.members[m.id] = m
	}
	p.mu.Unlock()
	if !added {
		m.stopProviding()
	}
	if displaced != nil {
		displaced.leave()
	}
	if inUse {
		p.announce(displaced.id, toTell(displaced.askers, !displaced.record.resumable))
	}
	return added
}

// source returns a file's source, or nil. Asking counts as a use, so that it stays.
func (p *pool) source(id content.ID) *source {
	p.mu.Lock()
	defer p.mu.Unlock()
	m := p.members[id]
	if m == nil {
		return nil
	}
	m.source.touch(time.Now())
	return m.source
}

// inDoubt reports whether a file has no source, or its origin has yet to confirm it.
func (p *pool) inDoubt(id content.ID) bool {
	_, found := p.doubtful.Get(id)
	return found || p.source(id) == nil
}

// doubt notes that a file's origin may no longer give it.
func (p *pool) doubt(id content.ID) { p.doubtful.Put(id, struct{}{}, 1) }

// confirmed notes that a file's origin has said that it still holds.
func (p *pool) confirmed(id content.ID) { p.doubtful.Delete(id) }

// addAsker notes that a router will read a file, and reports whether it has a source.
func (p *pool) addAsker(id content.ID, a asker) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	m := p.members[id]
	if m == nil {
		return false
	}
	m.source.touch(time.Now())
	if len(m.askers) < maxAskers && !slices.Contains(m.askers, a) {
		m.askers = append(m.askers, a)
	}
	return true
}

// fail deals with a cursor that cannot get a chunk. The source ends unless it has others,
// so that one reader's failure is not another's. The URL goes on pointing at the file if
// that has not changed at the origin, and can be resumed or has all been brought in.
func (p *pool) fail(m *member, why error, othersRead bool) {
	p.log.Info("a fetch failed", "host", m.host, "file", m.id, "error", why)
	p.doubt(m.id)
	mayResume := m.record.resumable && mayPass(why)
	withdraws := errors.Is(why, errChanged) || (!mayResume && !m.source.complete())
	if withdraws {
		m.record.withdraw()
	}
	p.mu.Lock()
	askers := slices.Clone(m.askers)
	ends := p.members[m.id] == m && !othersRead
	if ends {
		p.remove(m, why)
	}
	p.mu.Unlock()
	if ends {
		m.leave()
	}
	p.announce(m.id, toTell(askers, withdraws || (ends && !m.record.resumable)))
}

// sweep frees the blocks, cursors and sources that nobody is using, and stores the records
// of the files that were used lately.
func (p *pool) sweep(now time.Time) {
	var removed, active []*member
	p.mu.Lock()
	for _, m := range p.members {
		if m.source.sweep(now) {
			p.remove(m, errRetired)
			removed = append(removed, m)
		} else if used, _ := m.source.usage(); now.Sub(used) < keepWithin {
			active = append(active, m)
		} else if m.record.resumable && now.Sub(used) > cursorFor {
			p.doubt(m.id)
		}
	}
	p.mu.Unlock()
	for _, m := range removed {
		m.leave()
	}
	for _, m := range active {
		m.keep()
	}
}

// close ends every source.
func (p *pool) close() {
	p.mu.Lock()
	all := slices.Collect(maps.Values(p.members))
	for _, m := range all {
		p.remove(m, errRetired)
	}
	p.mu.Unlock()
	for _, m := range all {
		m.leave()
	}
}

// makeRoom removes the member that has been idle longest, if there is no room for another
// or for its cursor. It returns that, or nil, and whether it may still have readers. A small
// file need not have been idle for any time, or the size of the pool would limit the rate of
// new files. The caller holds the lock.
func (p *pool) makeRoom(forCursor bool) (idlest *member, inUse bool) {
	needCursor := forCursor && p.cursors.Load() >= maxCursors
	if !needCursor && len(p.members) < maxSources {
		return nil, false
	}
	var oldest time.Time
	for _, m := range p.members {
		used, cursors := m.source.usage()
		if (needCursor && cursors == 0) || (idlest != nil && !used.Before(oldest)) {
			continue
		}
		if spent := m.source.spent(); spent || time.Since(used) > 2*sweepEvery {
			idlest, oldest, inUse = m, used, !spent
		}
	}
	if idlest != nil {
		p.remove(idlest, errRetired)
	}
	return idlest, inUse
}

// remove ends a member's source. The caller holds the lock, and must then have it leave.
func (p *pool) remove(m *member, why error) {
	delete(p.members, m.id)
	m.source.end(why)
}
