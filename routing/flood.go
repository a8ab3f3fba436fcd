package routing

import (
	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A mapMessage is the body of a frame of sublayer.KindMap.
type mapMessage struct {
	Adverts []cbor.Raw `cbor:"1,keyasint,omitempty"`
	Summary *summary   `cbor:"2,keyasint,omitempty"`
}

// A flooder sends adverts to the neighbours that lack them. It queues only their ids, so
// an advert that changes while it waits is sent once. It is not safe for concurrent use.
type flooder struct {
	layer  *sublayer.Layer
	self   sublayer.RouterID
	db     database
	queued map[sublayer.RouterID]map[sublayer.RouterID]bool // the adverts for each neighbour
}

func newFlooder(layer *sublayer.Layer, self sublayer.RouterID, db database) *flooder {
	return &flooder{layer: layer, self: self, db: db, queued: map[sublayer.RouterID]map[sublayer.RouterID]bool{}}
}

// queue has a router's advert sent to a neighbour at the next flush.
func (f *flooder) queue(to, advert sublayer.RouterID) {
	if f.queued[to] == nil {
		f.queued[to] = map[sublayer.RouterID]bool{}
	}
	f.queued[to][advert] = true
}

// cancel undoes queue, for a neighbour that turns out to have the advert.
func (f *flooder) cancel(to, advert sublayer.RouterID) { delete(f.queued[to], advert) }

// flush sends what is queued, as many adverts to a frame as fit.
func (f *flooder) flush() {
	for to, ids := range f.queued {
		var msg mapMessage
		size := 0
		for id := range ids {
			e := f.db[id]
			if e == nil {
				continue
			}
			if size+len(e.raw) > maxAdvert {
				f.send(to, msg)
				msg, size = mapMessage{}, 0
			}
			msg.Adverts = append(msg.Adverts, e.raw)
			size += len(e.raw)
		}
		if size > 0 {
			f.send(to, msg)
		}
	}
	clear(f.queued)
}

// summarise tells a neighbour which adverts we have, so that it sends those that we lack.
func (f *flooder) summarise(to sublayer.RouterID) {
	for _, s := range f.db.summaries() {
		f.send(to, mapMessage{Summary: &s})
	}
}

func (f *flooder) send(to sublayer.RouterID, msg mapMessage) {
	// What is lost here shows in the next beacon's digest, and is sent again.
	_ = f.layer.Send(&sublayer.Frame{Kind: sublayer.KindMap, Route: sublayer.Route{f.self, to}, Body: cbor.Encode(msg)})
}
