package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/sublayer"
)

// ErrTooFewRouters means that the mesh cannot give each share a router of its own.
var ErrTooFewRouters = errors.New("too few routers")

// enlist begins an upload on one router for each share. An update goes to the
// nearest holders of the version before, so that it moves nothing.
func (w *writer) enlist(ctx context.Context, d Draft, before []steward.Holder) error {
	v, size := w.vault, d.Scheme.ShareSize(max(d.Size, 0))
	chosen, refused := place.Placement{}, map[sublayer.RouterID]bool{}
	var refusal string
	for len(w.holders) < d.Scheme.Shares {
		view := v.view()
		p := place.Problem{
			Map: view.Map, Overlay: view.Overlay(), Scheme: d.Scheme, Home: view.Map.Self(),
			Takes: func(id sublayer.RouterID) bool { return !refused[id] && view.Quota(id) >= size },
		}
		hops := func(h steward.Holder) int { n, _, _ := p.Map.Distance(p.Home, h.Router); return n }
		slices.SortStableFunc(before, func(a, b steward.Holder) int { return cmp.Compare(hops(a), hops(b)) })
		for _, h := range before {
			if _, taken := chosen[h.Router]; !taken && h.Index < d.Scheme.Shares && chosen.Copies()[h.Index] == 0 && p.Takes(h.Router) {
				chosen[h.Router] = h.Index
			}
		}
		if chosen = p.Mend(chosen); len(chosen) < d.Scheme.Shares {
			return cmp.Or(ctx.Err(), fmt.Errorf("%w: %d shares need a router each, and of the %d in reach, %d can take a share of %s%s",
				ErrTooFewRouters, d.Scheme.Shares, len(p.Map.Routers()), len(chosen), humanize.IBytes(uint64(size)), refusal))
		}

		fresh := slices.DeleteFunc(chosen.Routers(), func(id sublayer.RouterID) bool {
			return slices.ContainsFunc(w.holders, func(h steward.Holder) bool { return h.Router == id })
		})
		// A call that is cut short could leave an upload that abort does not know of.
		errs := together(fresh, func(_ int, id sublayer.RouterID) error {
			_, err := call(context.WithoutCancel(ctx), v, callTimeout, beginCall, id, beginRequest{w.version, size})
			return err
		})
		for i, id := range fresh {
			if errs[i] == nil {
				w.holders = append(w.holders, steward.Holder{Router: id, Index: chosen[id]})
				continue
			}
			refused[id], refusal = true, fmt.Sprintf(" (%s: %.200q)", v.nameOf(id), errs[i])
			delete(chosen, id)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

func (v *Vault) nameOf(id sublayer.RouterID) string {
	r, _ := v.Map().Router(id)
	return fmt.Sprintf("router %q", cmp.Or(r.Profile.Name, id.String()))
}
