package directory

import (
	"context"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// MaxPinners is the most routers that a keeper names for one file.
	MaxPinners = 64
	// pinnersPerCall is as many files as fit a reply.
	pinnersPerCall = 48
)

type pinnersReply struct {
	// Routers has a list for each file.
	Routers [][]sublayer.RouterID `cbor:"1,keyasint"`
	// Crowded is set if the keeper has had to forget files, so an empty list says nothing.
	Crowded bool `cbor:"2,keyasint,omitempty"`
}

// Pinners returns the routers that have each file whole and pinned, and counts no request.
// A file is left out if none of its winners can tell.
func (c *Client) Pinners(ctx context.Context, ids []content.ID) map[content.ID][]sublayer.RouterID {
	_, ring := c.view.current()
	found, failed := map[content.ID][]sublayer.RouterID{}, map[sublayer.RouterID]bool{}
	for rank := range min(Winners, len(ring.members)) {
		lists := map[sublayer.RouterID][]content.ID{}
		for _, id := range ids {
			winner := ring.Winners(id.Position(), rank+1)[rank].ID
			lists[winner] = append(lists[winner], id)
		}
		ids = nil // from here on, those that the next winner must be asked about
		for winner, list := range lists {
			for files := range slices.Chunk(list, pinnersPerCall) {
				if failed[winner] || c.askPinners(ctx, winner, files, found) != nil {
					failed[winner], ids = true, append(ids, files...)
				}
			}
		}
	}
	return found
}

func (c *Client) askPinners(ctx context.Context, winner sublayer.RouterID, files []content.ID, found map[content.ID][]sublayer.RouterID) error {
	reply, err := trust.Call(ctx, c.caller, pinnersCall, winner, files)
	if err != nil {
		return err
	}
	for i, routers := range reply.Routers[:min(len(reply.Routers), len(files))] {
		if len(routers) > 0 || !reply.Crowded {
			found[files[i]] = routers[:min(len(routers), MaxPinners)]
		}
	}
	return nil
}

// pinners answers for some files at once.
func (l *Ledger) pinners(ids []content.ID, m *routing.Map, now time.Time) pinnersReply {
	reply := pinnersReply{Routers: make([][]sublayer.RouterID, len(ids)), Crowded: len(l.entries) >= hogging}
	for i, id := range ids {
		e := l.entries[id]
		if e == nil {
			continue
		}
		for _, h := range l.live(e, m, now) {
			if h.pinned && !h.partial && len(reply.Routers[i]) < MaxPinners {
				reply.Routers[i] = append(reply.Routers[i], h.router)
			}
		}
	}
	return reply
}
