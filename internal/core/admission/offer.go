package admission

import (
	"math"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// OfferOf describes a file that this router would fetch, by its keeper's word.
func OfferOf(id content.ID, info directory.Info, m *routing.Map) meshcache.Offer {
	return meshcache.Offer{
		File: id, Size: SizeToKeep(info.Size), Via: meshcache.Requested, Map: m,
		Popularity: Popularity(info.Popularity), Deficit: info.Deficit, Holders: CompleteHolders(info.Holders), Web: info.Web,
	}
}

// A Passing is what a router knows of a transfer beyond its segments' headers.
type Passing struct {
	File    content.ID
	Via     meshcache.Via
	Holders []sublayer.RouterID
	Web     bool
}

// Offer describes the transfer of which f is a segment.
func (p Passing) Offer(f *sublayer.Frame, m *routing.Map) meshcache.Offer {
	if !p.Web && len(p.Holders) == 0 {
		p.Holders = []sublayer.RouterID{f.Route[0]} // the provider has it, at least
	}
	s := &f.Segment
	return meshcache.Offer{
		File: p.File, Size: SizeToKeep(s.Size), Via: p.Via, Route: slices.Clone(f.Route), Map: m,
		Counter: int(s.Counter), Popularity: Popularity(s.Popularity), Deficit: int(s.Deficit),
		Holders: p.Holders, Web: p.Web,
	}
}

// SizeToKeep takes a file of unknown size for one chunk. Its copy grows for as long
// as it outbids others.
func SizeToKeep(size int64) int64 {
	if size <= 0 {
		return content.ChunkSize
	}
	return size
}

// Popularity forces another router's figure into the range from 0 to 1.
func Popularity(p float32) float64 {
	if math.IsNaN(float64(p)) {
		return 0
	}
	return min(max(float64(p), 0), 1)
}

// CompleteHolders lists the holders that have the whole file.
func CompleteHolders(holders []directory.Holder) (ids []sublayer.RouterID) {
	for _, h := range holders {
		if !h.Partial && len(ids) < directory.MaxHolders {
			ids = append(ids, h.Router)
		}
	}
	return ids
}
