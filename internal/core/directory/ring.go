package directory

import (
	"cmp"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// Winners is K, the number of routers that keep a key's record, and know of its
	// file's pinned copies.
	Winners = overlay.MinHeads
	// pointsEach is how many places a member has on the ring. So many keep the members'
	// shares within about a tenth of each other.
	pointsEach = 96
)

// A Member is a router on the ring. One that restarts is a new member, since it
// has forgotten what it kept.
type Member struct {
	ID    sublayer.RouterID
	Epoch uint32
}

// A Ring assigns keys to routers by consistent hashing. It never changes.
type Ring struct {
	members []Member
	points  []point
}

type point struct {
	position uint32
	member   int32
}

// RingOf returns the ring of a map's cluster heads.
func RingOf(m *routing.Map) *Ring { return NewRing(membersOf(m, overlay.Of(m))) }

func membersOf(m *routing.Map, o *overlay.Overlay) []Member {
	members := make([]Member, len(o.Heads()))
	for i, id := range o.Heads() {
		head, _ := m.Router(id)
		members[i] = Member{id, head.Epoch}
	}
	return members
}

// NewRing returns the ring of some members, which are in order of id.
func NewRing(members []Member) *Ring {
	r := &Ring{members: members, points: make([]point, 0, pointsEach*len(members))}
	for i, member := range members {
		for n := range uint64(pointsEach) {
			r.points = append(r.points, point{uint32(mix.Hash(uint64(member.ID), n)), int32(i)})
		}
	}
	slices.SortFunc(r.points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.position, b.position), cmp.Compare(a.member, b.member))
	})
	return r
}

// Winners returns up to k members that follow a position, the keeper first.
func (r *Ring) Winners(position uint32, k int) []Member {
	at, _ := slices.BinarySearchFunc(r.points, position, func(p point, to uint32) int { return cmp.Compare(p.position, to) })
	winners := make([]Member, 0, k)
	for ; len(winners) < min(k, len(r.members)); at++ {
		if m := r.members[r.points[at%len(r.points)].member]; !slices.Contains(winners, m) {
			winners = append(winners, m)
		}
	}
	return winners
}

func (r *Ring) has(id sublayer.RouterID) bool {
	return slices.ContainsFunc(r.members, func(m Member) bool { return m.ID == id })
}

// rank returns a router's place among a position's winners, or -1. The keeper's is 0.
func (r *Ring) rank(position uint32, id sublayer.RouterID) int {
	return slices.IndexFunc(r.Winners(position, Winners), func(m Member) bool { return m.ID == id })
}

func (r *Ring) isKeeper(position uint32, id sublayer.RouterID) bool { return r.rank(position, id) == 0 }

func (r *Ring) isWinner(position uint32, id sublayer.RouterID) bool { return r.rank(position, id) >= 0 }
