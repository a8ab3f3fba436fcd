package routing

import (
	"cmp"
	"encoding/binary"
	"hash/fnv"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// forgetAfter is how long the advert of a router that cannot be reached is
	// kept. If the router comes back sooner, the advert need not travel again.
	forgetAfter = 2 * time.Minute
	// sweepEvery is how often such adverts are looked for.
	sweepEvery = 15 * time.Second
)

// A database holds the latest advert of every router.
type database map[sublayer.RouterID]*entry

type entry struct {
	Advert
	raw       cbor.Raw  // relayed as it came, with fields that we may not know
	reachable time.Time // when its router was last on the map
}

// put reports whether the advert was news and had room.
func (db database) put(a Advert, raw []byte, now time.Time) bool {
	old := db[a.ID]
	noRoom := old == nil && len(db) >= MaxRouters
	notNews := old != nil && !a.version().after(old.version())
	if noRoom || notNews {
		return false
	}
	db[a.ID] = &entry{Advert: a, raw: raw, reachable: now}
	return true
}

func (db database) draw(self sublayer.RouterID) *Map {
	adverts := make([]Advert, 0, len(db))
	for _, e := range db {
		adverts = append(adverts, e.Advert)
	}
	return NewMap(self, adverts)
}

// forget drops the adverts of routers that have long been off the map m.
func (db database) forget(m *Map, now time.Time) {
	for id, e := range db {
		if _, ok := m.index[id]; ok {
			e.reachable = now
		} else if now.Sub(e.reachable) > forgetAfter {
			delete(db, id)
		}
	}
}

// digest is equal on two routers when their maps are.
func (m *Map) digest() uint64 {
	h := fnv.New64a()
	for _, a := range m.routers {
		var b [12]byte
		binary.BigEndian.PutUint32(b[0:], uint32(a.ID))
		binary.BigEndian.PutUint32(b[4:], a.Epoch)
		binary.BigEndian.PutUint32(b[8:], a.Seq)
		h.Write(b[:])
	}
	return h.Sum64()
}

// A summary lists the adverts that a router has for a range of ids.
type summary struct {
	First    sublayer.RouterID `cbor:"1,keyasint"`
	Last     sublayer.RouterID `cbor:"2,keyasint"`
	Versions []version         `cbor:"3,keyasint"`
}

// summaries cover all ids between them, and each fits a frame.
func (db database) summaries() []summary {
	const perFrame = 72
	versions := make([]version, 0, len(db))
	for _, e := range db {
		versions = append(versions, e.version())
	}
	slices.SortFunc(versions, func(a, b version) int { return cmp.Compare(a.ID, b.ID) })

	var all []summary
	var first sublayer.RouterID
	for part := range slices.Chunk(versions, perFrame) {
		last := part[len(part)-1].ID
		all = append(all, summary{First: first, Last: last, Versions: part})
		first = last + 1
	}
	all[len(all)-1].Last = ^sublayer.RouterID(0)
	return all
}

// newsFor returns the routers on m whose latest adverts s lacks.
func (m *Map) newsFor(s *summary) []sublayer.RouterID {
	theirs := make(map[sublayer.RouterID]version, len(s.Versions))
	for _, v := range s.Versions {
		theirs[v.ID] = v
	}
	var news []sublayer.RouterID
	for _, a := range m.routers {
		if a.ID < s.First || a.ID > s.Last {
			continue
		}
		if v, ok := theirs[a.ID]; !ok || a.version().after(v) {
			news = append(news, a.ID)
		}
	}
	return news
}
