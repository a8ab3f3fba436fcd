package directory

import (
	"context"
	"maps"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxRulings is the most that wait to be sent.
	maxRulings = 1024
	// rulingTries gives a router's map some seconds to show who the keeper is.
	rulingTries = 10
)

// A ruling tells a router which record stands for a name. Both sides of a
// partition may give a name an owner. After the merge the keeper hears of both,
// and the one that it had first stands.
type ruling struct {
	key string
	to  sublayer.RouterID
}

// dispute notes rulings if the keeper has refused a name's record for another
// signer's: for the router that offered it, and for the other winners.
func (d *Directory) dispute(c caller, offered, standing Signed) {
	loser, _ := offered.Decode() // both have been through the Registry
	owner, _ := standing.Decode()
	if loser.Signer.Equal(owner.Signer) || strings.HasPrefix(owner.Key, WebPrefix) {
		return
	}
	for _, m := range append(c.ring.Winners(Position(owner.Key), Winners), Member{ID: c.id}) {
		if len(d.rulings) < maxRulings {
			d.rulings[ruling{owner.Key, m.ID}] = rulingTries
		}
	}
}

// rule sends the rulings that wait, for the names of which this is the keeper.
func (d *Directory) rule(ctx context.Context) {
	d.mu.Lock()
	m, ring := d.viewLocked()
	due := map[ruling]Signed{}
	for r := range d.rulings {
		if d.rulings[r]--; ring.rank(Position(r.key), m.Self()) == 0 {
			due[r] = d.registry.Get(r.key)
		}
	}
	maps.DeleteFunc(d.rulings, func(_ ruling, tries int) bool { return tries <= 0 })
	d.mu.Unlock()

	var g errgroup.Group
	g.SetLimit(atOnce)
	for r, standing := range due {
		g.Go(func() error {
			followed, err := call(ctx, d, followCall, r.to, standing)
			if followed {
				d.mu.Lock()
				defer d.mu.Unlock()
				delete(d.rulings, r)
			}
			return err
		})
	}
	if err := g.Wait(); err != nil {
		d.Log.Debug("a router missed a ruling on a name", "error", err)
	}
}

// onRuling follows the keeper, and nobody else.
func (d *Directory) onRuling(_ context.Context, from sublayer.RouterID, s Signed) (followed bool, _ error) {
	r, err := s.Open()
	if err != nil || d.Keeper(Position(r.Key)) != from {
		return false, err
	}
	if err := d.disown(&r); err != nil {
		return false, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if old, err := d.registry.Get(r.Key).Decode(); err == nil && !old.Signer.Equal(r.Signer) {
		d.registry.remove(r.Key)
	}
	_, err = d.registry.Put(s, time.Now())
	return err == nil, err
}

// disown drops a stored record that has lost its name, but not its file. Offered to
// each new winner, it would have the name change hands as the ring did.
func (d *Directory) disown(standing *Record) error {
	stored, _ := d.Store.Record(standing.Key) // with none, its body does not open
	if ours, missing := Signed(stored.Body).Decode(); missing == nil && !ours.Signer.Equal(standing.Signer) {
		if stored.Own {
			d.Log.Warn("another router published the same name while the mesh was split, and keeps it; the file stays pinned here",
				"key", standing.Key, "file", ours.File)
		}
		return d.Store.RemoveRecord(standing.Key)
	}
	return nil
}
