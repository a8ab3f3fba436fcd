package routing

import (
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A mapMessage is the body of a frame of sublayer.KindMap.
type mapMessage struct {
	Adverts []cbor.Raw `cbor:"1,keyasint,omitempty"`
	Summary *summary   `cbor:"2,keyasint,omitempty"`
}

func (r *Router) onMapFrame(f *sublayer.Frame) (forward bool) {
	var msg mapMessage
	if err := cbor.Decode(f.Body, &msg); err != nil {
		r.log.Debug("dropped a map message", "from", f.Transmitter(), "error", err)
		return false
	}
	from, now := f.Transmitter(), time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, raw := range msg.Adverts {
		if a, err := decodeAdvert(raw); err != nil {
			r.log.Debug("dropped an advert", "from", from, "error", err)
		} else {
			r.learn(a, raw, from, now)
		}
	}
	if msg.Summary != nil {
		for _, id := range r.Map().newsFor(msg.Summary) {
			r.owe(from, id)
		}
	}
	r.nudge()
	return false
}

func (r *Router) learn(a Advert, raw []byte, from sublayer.RouterID, now time.Time) {
	known := r.db[a.ID]
	switch {
	case known != nil && known.version().after(a.version()):
		r.owe(from, a.ID)
		return
	case a.ID == r.own.ID:
		// The mesh remembers us from before a restart. Outbid that.
		if a.version() != known.version() {
			r.own.Seq, r.ownChanged = a.Seq, true
		}
	case r.db.put(a, raw, now):
		r.spread(a.ID)
	}
	delete(r.owed[from], a.ID)
}

// spread owes a router's advert to every neighbour that the map needs.
func (r *Router) spread(id sublayer.RouterID) {
	r.mapChanged = true
	for _, n := range r.neighbours {
		if r.wants(n) {
			r.owe(n.Router, id)
		}
	}
}

func (r *Router) owe(to, id sublayer.RouterID) {
	if r.owed[to] == nil {
		r.owed[to] = map[sublayer.RouterID]bool{}
	}
	r.owed[to][id] = true
}

// flood sends what is owed, as many adverts to a frame as fit.
func (r *Router) flood() {
	for to, ids := range r.owed {
		var msg mapMessage
		size := 0
		for id := range ids {
			e := r.db[id]
			if e == nil {
				continue
			}
			if size += len(e.raw); size > maxAdvert {
				r.send(to, msg)
				msg, size = mapMessage{}, len(e.raw)
			}
			msg.Adverts = append(msg.Adverts, e.raw)
		}
		if size > 0 {
			r.send(to, msg)
		}
	}
	clear(r.owed)
}

func (r *Router) summarise(to sublayer.RouterID) {
	for _, s := range r.db.summaries() {
		r.send(to, mapMessage{Summary: &s})
	}
}

func (r *Router) send(to sublayer.RouterID, msg mapMessage) {
	// What is lost here shows in the next beacon's digest, and is sent again.
	_ = r.layer.Send(&sublayer.Frame{Kind: sublayer.KindMap, Route: sublayer.Route{r.own.ID, to}, Body: cbor.Encode(msg)})
}
