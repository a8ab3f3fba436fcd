package directory

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// atOnce is the most routers that one task calls at a time.
const atOnce = 8

// A caller is who asks a keeper, and what the keeper sees at that moment.
type caller struct {
	id   sublayer.RouterID
	m    *routing.Map
	ring *Ring
	now  time.Time
}

// answer runs do under the Directory's lock for each call of m.
func answer[Request, Reply any](d *Directory, m rpc.Method[Request, Reply], do func(caller, Request) (Reply, error)) {
	m.Handle(d.Endpoint, func(_ context.Context, from sublayer.RouterID, r Request) (Reply, error) {
		d.mu.Lock()
		defer d.mu.Unlock()
		latest, ring := d.viewLocked()
		return do(caller{from, latest, ring, time.Now()}, r)
	})
}

func (d *Directory) answerCalls() {
	answer(d, lookupCall, d.onLookup)
	answer(d, reportCall, d.onReport)
	answer(d, listCall, d.onList)
	answer(d, evictCall, func(c caller, id content.ID) (bool, error) { return d.ledger.Evict(id, c.id, c.m, c.now), nil })
	answer(d, putCall, d.register)
	answer(d, findCall, d.onFind)
	d.answerPlacement()
	complainCall.Handle(d.Endpoint, d.onComplaint)
	searchCall.Handle(d.Endpoint, d.onSearch)
	followCall.Handle(d.Endpoint, d.onRuling)
	answer(d, inheritCall, d.onInherit)
	answer(d, resolveCall, func(_ caller, key string) (Signed, error) { return d.registry.Get(key), nil })
	answer(d, manageCall, d.onManage)
}

// onManage hears only keepers, since one report can move every target in the mesh.
func (d *Directory) onManage(c caller, r replicamgr.Report) (replicamgr.Rule, error) {
	if !c.ring.has(c.id) {
		return replicamgr.Rule{}, errors.New("the manager does not know the caller as a keeper")
	}
	if r.Files > maxEntries {
		return replicamgr.Rule{}, errors.New("no keeper has so many files")
	}
	return d.manager.Report(c.id, r, c.m, c.now)
}

// HandleAdvice answers keepers' news of the files that this router holds. Call it
// before the layer runs.
func (d *Directory) HandleAdvice(advised func(Advice)) {
	adviseCall.Handle(d.Endpoint, func(_ context.Context, from sublayer.RouterID, advice []Advice) (struct{}, error) {
		_, ring := d.view()
		for _, a := range advice {
			if ring.rank(a.File.Position(), from) >= 0 {
				advised(a)
			}
		}
		return struct{}{}, nil
	})
}

func (d *Directory) onLookup(c caller, r lookupRequest) (*Info, error) {
	var info Info
	var known bool
	if r.Count {
		info, known = d.count(c, r.File)
	} else {
		info, known = d.ledger.Describe(r.File, c.id, c.m, c.now, r.Failed[:min(len(r.Failed), maxFailed)]...)
	}
	// An heir has the count alone, and should not stop the asker from going on.
	if known && (len(info.Holders) > 0 || info.Size != content.UnknownSize) {
		return &info, nil
	}
	return nil, nil
}

func (d *Directory) onReport(c caller, r *Report) (bool, error) {
	if r == nil {
		return false, errors.New("the report is empty")
	}
	// A new router's report may come before its advert.
	if _, member := c.m.Router(c.id); !member && len(d.ledger.leases) >= maxLeases {
		return false, errors.New("the keeper does not know the caller")
	}
	for i, h := range r.Hits {
		r.Hits[i].Count = uint32(d.allowances.spend(c, float64(h.Count)))
	}
	r.Hits = slices.DeleteFunc(r.Hits, func(h Hits) bool { return h.Count == 0 })
	if r.Digest != nil {
		d.ledger.dropForeign(c.id, c.ring, c.m.Self())
	}
	for _, s := range r.Records {
		if standing, err := d.register(c, s); err != nil {
			d.Log.Debug("dropped a record", "from", c.id, "error", err)
		} else {
			d.dispute(c, s, standing)
		}
	}
	return d.ledger.Report(c.id, r, c.now), nil
}

// onList pages through the records of which this router is the keeper.
func (d *Directory) onList(c caller, r listRequest) (page listPage, _ error) {
	size := 0
	for _, key := range d.registry.keys(r.Prefix) {
		if key <= r.After || c.ring.rank(Position(key), c.m.Self()) != 0 {
			continue
		}
		s := d.registry.Get(key)
		if size += len(s); size > MaxRecord {
			return page, nil
		}
		page.Records, page.Next = append(page.Records, s), key
	}
	page.Next = ""
	return page, nil
}
