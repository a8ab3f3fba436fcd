package routing

import (
	"cmp"
	"errors"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Limits of the map.
const (
	// MaxRouters is the most routers on a map.
	MaxRouters = 2048
	// MaxName is the length of a router's name, in bytes.
	MaxName = 63
	// MaxAddresses is the most IP addresses in an advert.
	MaxAddresses = 2

	maxAdvert = sublayer.MaxBody - 16
)

// An Advert is one router's part of the map.
type Advert struct {
	ID sublayer.RouterID `cbor:"1,keyasint"`
	// Epoch changes when the router restarts, and so forgets its soft state.
	Epoch   uint32  `cbor:"2,keyasint"`
	Seq     uint32  `cbor:"3,keyasint"`
	Edges   []Edge  `cbor:"4,keyasint,omitempty"`
	Profile Profile `cbor:"5,keyasint"`
	// Addresses are where the mesh's own routing reaches the router, if it looks
	// for routed links.
	Addresses []netip.Addr `cbor:"6,keyasint,omitempty"`
}

// An Edge is one end's view of a link. Each end knows half of what it costs:
// how fast it sends, and how well it hears.
type Edge struct {
	_    struct{} `cbor:",toarray"`
	Peer sublayer.RouterID
	// Rate is the unicast bit rate to Peer, in units of 100 kbit/s.
	Rate uint16
	// Heard is the percentage of Peer's beacons that arrive.
	Heard uint8
	// Channel is the radio's frequency in MHz, or 0 if that is unknown.
	Channel uint16
	// Hops is the length of a routed link, and 0 for one to a neighbour on the
	// radio. Rate is then that of the first hop.
	Hops uint8
}

// cost is the expected airtime of a full frame from e's router to its peer. An
// attempt succeeds when both the frame and the radio's acknowledgement arrive.
func (e Edge) cost(reverse Edge) time.Duration {
	percents := int64(min(max(e.Heard, 1), 100)) * int64(min(max(reverse.Heard, 1), 100))
	attempt := sublayer.Airtime(float64(e.Rate) / 10)
	if e.Hops > 0 || reverse.Hops > 0 {
		// Only the first and last hops are known. The rest are taken to be like them.
		attempt = (attempt + sublayer.Airtime(float64(reverse.Rate)/10)) * time.Duration(e.hops(reverse)) / 2
	}
	return attempt * 100 * 100 / time.Duration(percents)
}

// hops is the same from both ends, though routing may differ by direction.
func (e Edge) hops(reverse Edge) int { return int(max(e.Hops, reverse.Hops, 1)) }

// fit drops the costliest of edges until a, with them, fits a frame. Only a
// router with nearly all the links that it may have loses any.
func (a Advert) fit(edges []Edge) []Edge {
	const alwaysFit = sublayer.MaxLinks / 2
	a.Seq = math.MaxUint32 // so that the answer does not change as it grows
	for a.Edges = edges; len(a.Edges) > alwaysFit && len(cbor.Encode(a)) > maxAdvert; {
		worst := slices.MaxFunc(a.Edges, func(e, f Edge) int { return cmp.Compare(e.cost(e), f.cost(f)) })
		a.Edges = slices.DeleteFunc(a.Edges, func(e Edge) bool { return e.Peer == worst.Peer })
	}
	return a.Edges
}

func decodeAdvert(raw []byte) (Advert, error) {
	var a Advert
	if err := cbor.Decode(raw, &a); err != nil {
		return Advert{}, err
	}
	p := &a.Profile
	if len(raw) > maxAdvert || len(a.Edges) > sublayer.MaxLinks || len(a.Addresses) > MaxAddresses ||
		max(len(p.Name), len(p.Manager)) > MaxName || p.Capacity < 0 {
		return Advert{}, errors.New("advert is past a limit")
	}
	return a, nil
}

// A version tells which of a router's adverts is the later.
type version struct {
	_          struct{} `cbor:",toarray"`
	ID         sublayer.RouterID
	Epoch, Seq uint32
}

func (a *Advert) version() version { return version{ID: a.ID, Epoch: a.Epoch, Seq: a.Seq} }

// after lets Seq wrap, so that a router can always replace an advert in its name.
func (v version) after(w version) bool {
	if v.Seq == w.Seq {
		return v.Epoch > w.Epoch
	}
	return int32(v.Seq-w.Seq) > 0
}
