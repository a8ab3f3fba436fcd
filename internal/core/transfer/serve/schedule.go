package serve

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// recentFor is how long a chunk that was sent may still be on its way, and how
	// long a neighbour that has asked is expected to ask for more.
	recentFor = 500 * time.Millisecond
	// A follower's place in a file is remembered for followFor.
	followFor    = 4 * time.Second
	maxFollowers = 256
)

// A request is a want, and how to answer it.
type request struct {
	want  wire.Message
	route sublayer.Route // to the asker
	pull  *Pull
}

type queueID struct {
	file   content.ID
	to     sublayer.RouterID
	repair bool
}

func (r *request) id() queueID { return queueID{r.want.File, r.route.Last(), r.want.Repair} }

// A queue is the chunks of one file that are owed to one router.
type queue struct {
	latest request
	owed   []wire.Need
	wake   task.Signal
}

func (q *queue) index(chunk uint32) int {
	return slices.IndexFunc(q.owed, func(n wire.Need) bool { return n.Chunk == chunk })
}

// add returns the needs for which the queue has no room.
func (q *queue) add(r request, needs []wire.Need) (refused []wire.Need) {
	r.pull = cmp.Or(r.pull, q.latest.pull) // earlier chunks may still need it
	q.latest = r
	for _, n := range needs {
		switch i := q.index(n.Chunk); {
		case i >= 0:
			q.owed[i] = n
		case len(q.owed) < wire.MaxNeeds:
			q.owed = append(q.owed, n)
		default:
			refused = append(refused, n)
		}
	}
	return refused
}

// take removes the need for a chunk.
func (q *queue) take(chunk uint32) (n wire.Need, owed bool) {
	i := q.index(chunk)
	if i < 0 {
		return n, false
	}
	n = q.owed[i]
	q.owed = slices.Delete(q.owed, i, i+1)
	return n, true
}

// A recipient is a router that one transmission serves.
type recipient struct {
	request
	need wire.Need
}

// A transmission is a whole chunk that has just been sent.
type transmission struct {
	at    time.Time
	to    sublayer.RouterID // the next hop
	group bool
}

// A follower is a neighbour that is working through a file, and would overhear.
type follower struct {
	asked time.Time
	next  uint32 // the chunk after the last that it asked for
}

type followerID struct {
	file   uint64
	router sublayer.RouterID
}

// An audience is sublayer.Layer.Audience: whether a frame for the next hop should go
// to the group, and which other neighbours would then hear it.
type audience func(next sublayer.RouterID, others []sublayer.RouterID) (group bool, hearers []sublayer.RouterID)

// A schedule works out who is served by which transmission. It has no lock or clock.
type schedule struct {
	audience  audience
	listening bool
	queues    map[queueID]*queue
	recent    map[piece.ID]transmission
	followers map[followerID]follower
}

func newSchedule(a audience, listening bool) *schedule {
	return &schedule{
		audience: a, listening: listening,
		queues: map[queueID]*queue{}, recent: map[piece.ID]transmission{}, followers: map[followerID]follower{},
	}
}

func (s *schedule) expire(now time.Time) {
	maps.DeleteFunc(s.recent, func(_ piece.ID, t transmission) bool { return now.Sub(t.at) > recentFor })
	maps.DeleteFunc(s.followers, func(_ followerID, f follower) bool { return now.Sub(f.asked) > followFor })
}

// mayOverhear reports whether an asker may be left to overhear what it wants.
func (s *schedule) mayOverhear(r *request) bool {
	return r.route.Hops() == 1 && !r.want.Direct && (r.want.Repair || s.listening)
}

// sift takes note of a request. It sets apart the chunks that were already on their
// way to another router, within the asker's hearing.
func (s *schedule) sift(r *request, needs []wire.Need, now time.Time) (rest, justSent []wire.Need) {
	if len(needs) == 0 || !s.mayOverhear(r) {
		return needs, nil
	}
	file, asker := r.want.File.Short(), r.route[1]
	if f, known := s.followers[followerID{file, asker}]; known || len(s.followers) < maxFollowers {
		s.followers[followerID{file, asker}] = follower{now, max(f.next, needs[len(needs)-1].Chunk+1)}
	}
	for _, n := range needs {
		wantsAll := n.Have == 0 && !r.want.Repair
		if wantsAll && s.heard(asker, piece.ID{File: file, Chunk: n.Chunk}, now) {
			justSent = append(justSent, n)
		} else {
			rest = append(rest, n)
		}
	}
	return rest, justSent
}

// heard reports whether a neighbour could overhear a chunk that has just been sent.
func (s *schedule) heard(neighbour sublayer.RouterID, id piece.ID, now time.Time) bool {
	t := s.recent[id]
	if now.Sub(t.at) >= recentFor || t.to == neighbour {
		return false
	}
	_, hearers := s.audience(t.to, []sublayer.RouterID{neighbour})
	return t.group || len(hearers) > 0
}

// takeRecipients takes a chunk off a queue, and off those of the neighbours that
// will hear it sent. The recipient to address comes first.
func (s *schedule) takeRecipients(q *queue, chunk uint32, now time.Time) (all []recipient, group bool) {
	n, owed := q.take(chunk)
	if !owed {
		return nil, false
	}
	// Long segments are used wherever the route leaves room for them. If the asker
	// has some and the route does not, it must begin again.
	longFits := q.latest.route.Hops() <= sublayer.LongHops
	cannotResume := n.Long && !longFits
	if n.Have == 0 || cannotResume {
		n.Have, n.Long = 0, longFits
	}
	all = []recipient{{q.latest, n}}
	nextDoor := s.mayOverhear(&q.latest)
	if !nextDoor && n.Have != 0 {
		return all, false // a far router's gaps cannot be mixed with others'
	}

	id := piece.ID{File: q.latest.want.File.Short(), Chunk: chunk}
	others := s.othersWaiting(q.latest.want.File, n)
	listeners := slices.Collect(maps.Keys(others))
	if n.Have == 0 {
		listeners = append(listeners, s.followersNear(id, now)...)
	}
	group, hearers := s.audience(q.latest.route[1], listeners)
	for _, hearer := range hearers {
		if other := others[hearer]; other != nil {
			theirs, _ := other.take(chunk)
			theirs.Long = n.Long
			all = append(all, recipient{other.latest, theirs})
		}
	}
	if nextDoor {
		// The addressed router loses nothing, so it should be the one that lacks most.
		slices.SortStableFunc(all, func(a, b recipient) int { return bits.OnesCount64(a.need.Have) - bits.OnesCount64(b.need.Have) })
	}
	group = group && len(hearers) > 0
	if all[0].need.Have == 0 {
		s.recent[id] = transmission{now, all[0].route[1], group}
	}
	return all, group
}

// othersWaiting returns, by neighbour, the queues that the same segments would serve.
func (s *schedule) othersWaiting(file content.ID, n wire.Need) map[sublayer.RouterID]*queue {
	others := map[sublayer.RouterID]*queue{}
	for id, q := range s.queues {
		i := q.index(n.Chunk)
		if id.file != file || i < 0 || !s.mayOverhear(&q.latest) {
			continue
		}
		if theirs := q.owed[i]; theirs.Have == 0 || theirs.Long == n.Long {
			others[id.to] = q
		}
	}
	return others
}

// followersNear returns the neighbours that will want a chunk while a loose piece of
// it is still in their memory.
func (s *schedule) followersNear(id piece.ID, now time.Time) (routers []sublayer.RouterID) {
	for who, f := range s.followers {
		soon := f.next <= id.Chunk && id.Chunk < f.next+piece.MaxLoose/2
		if who.file == id.File && now.Sub(f.asked) < recentFor && soon {
			routers = append(routers, who.router)
		}
	}
	return routers
}
