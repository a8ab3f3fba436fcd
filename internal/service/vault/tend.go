package vault

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxWards is the most files of which one router is the steward.
const maxWards = 4096

// wards are the files of which this router is, or lately was, the steward.
type wards struct {
	changed *todo

	mu    sync.Mutex
	files map[share.ID]*steward.File
}

func (w *wards) ids() []share.ID {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Collect(maps.Keys(w.files))
}

// with runs do on a file, if it is known.
func (w *wards) with(id share.ID, do func(*steward.File)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if f := w.files[id]; f != nil {
		if do(f); f.Empty() {
			delete(w.files, id)
		}
	}
}

func (v *Vault) onLocate(_ context.Context, from sublayer.RouterID, r locateRequest) (l steward.Location, _ error) {
	var reader *sublayer.RouterID
	if r.Count {
		reader = &from
	}
	v.wards.with(r.File, func(f *steward.File) { l = f.Locate(v.Map(), reader, time.Now()) })
	return l, nil
}

// onReport takes reports even if this router is not their steward, since its map
// may be the one that lags.
func (v *Vault) onReport(_ context.Context, from sublayer.RouterID, report []steward.Holdings) (err error) {
	for _, h := range report {
		err = errors.Join(err, v.hear(from, h))
	}
	return err
}

func (v *Vault) hear(from sublayer.RouterID, h steward.Holdings) error {
	w := &v.wards
	w.mu.Lock()
	defer w.mu.Unlock()
	f := w.files[h.File]
	if f == nil {
		if len(w.files) >= maxWards {
			return fmt.Errorf("it is already the steward of %d files", maxWards)
		}
		f = steward.NewFile(h.File, v.Period, time.Now())
	}
	if err := f.Hear(from, h, time.Now()); err != nil {
		v.Log.Debug("a holder's report is false", "router", from, "error", err)
		return nil // it would be no better next time
	}
	w.files[h.File] = f
	w.changed.add(h.File)
	return nil
}

// tend looks at every file each period, and at one whenever there is news of it.
func (v *Vault) tend(ctx context.Context) {
	tick := time.NewTicker(v.Period)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			v.wards.changed.addAll(v.wards.ids())
		case <-v.wards.changed.wake:
		}
		var g errgroup.Group
		g.SetLimit(atOnce)
		for _, id := range v.wards.changed.take() {
			g.Go(func() error {
				return together(v.decide(id), func(_ int, o steward.Order) error { return v.give(ctx, id, o) }).err()
			})
		}
		if err := g.Wait(); err != nil {
			v.Log.Debug("a holder did not follow an order", "error", err)
		}
		sleep(ctx, gatherFor)
	}
}

func (v *Vault) decide(id share.ID) (orders []steward.Order) {
	view := v.view()
	v.wards.with(id, func(f *steward.File) {
		if s, _ := steward.Of(id, view.members); s.ID == view.Map.Self() {
			orders = f.Decide(view.View, time.Now())
		} else {
			f.Resign(time.Now())
		}
	})
	return orders
}

func (v *Vault) give(ctx context.Context, id share.ID, o steward.Order) (err error) {
	switch o.Verb {
	case steward.Survey:
		var h steward.Holdings
		if h, err = call(ctx, v, callTimeout, surveyCall, o.To, id); err == nil && h.File == id {
			// This wakes nothing, or a holder with a false epoch would be asked without end.
			v.wards.with(id, func(f *steward.File) { err = f.Hear(o.To, h, time.Now()) })
		}
	case steward.Commit:
		_, err = call(ctx, v, callTimeout, commitCall, o.To, versionOf(o.Manifest))
	case steward.Drop:
		_, err = call(ctx, v, callTimeout, dropCall, o.To, dropRequest{versionOf(o.Manifest), o.Holders})
	case steward.Remove:
		_, err = call(ctx, v, callTimeout, removeCall, o.To, shareRequest{File: id, Manifest: o.Manifest.Signed})
	case steward.Fetch:
		if _, err = call(ctx, v, callTimeout, fetchCall, o.To, shareRequest{id, o.Manifest.Signed, o.Index, o.Holders}); err != nil {
			v.wards.with(id, func(f *steward.File) { f.Refused(o.To, time.Now()) })
		}
	}
	return err
}
