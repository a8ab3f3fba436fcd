package directory

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"sync"

	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxRulings is the most that wait to be sent.
	maxRulings = 1024
	// rulingTries gives a router's map some seconds to show who the keeper is.
	rulingTries = 10
)

// A ruling tells a router which record stands for a name. Both sides of a partition may
// give a name an owner. After the merge the keeper hears of both, and the one that it
// had first stands.
type ruling struct {
	key string
	to  sublayer.RouterID
}

// disputes are the rulings that wait to be sent. The keeper adds to them, and the rulings
// take from them. They are safe for concurrent use.
type disputes struct {
	mu    sync.Mutex
	tries map[ruling]int // how many each has left
}

func newDisputes() *disputes { return &disputes{tries: map[ruling]int{}} }

// note adds rulings on a name for its winners, and for an asker that gave it another owner.
func (d *disputes) note(a asker, key string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, member := range append(a.ring.Winners(Position(key), Winners), Member{ID: a.id}) {
		if len(d.tries) < maxRulings {
			d.tries[ruling{key, member.ID}] = rulingTries
		}
	}
}

// take returns all that wait, and uses up one try of each.
func (d *disputes) take() (waiting []ruling) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for r := range d.tries {
		waiting = append(waiting, r)
		d.tries[r]--
		if d.tries[r] == 0 {
			delete(d.tries, r)
		}
	}
	return waiting
}

// settle drops a ruling that has been followed.
func (d *disputes) settle(r ruling) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.tries, r)
}

// recordKeeper is what the rulings need of the keeper.
type recordKeeper interface {
	record(key string) Signed
	overrule(*Record, Signed) error
}

// recordStore is what the rulings need of the store.
type recordStore interface {
	local.Records
	PutRecord(meshcache.Record) error
	RemoveRecord(key string) error
}

// rulings sends this router's rulings as a keeper, and follows those of other keepers.
type rulings struct {
	view     *view
	caller   *trust.Caller
	disputes *disputes
	keeper   recordKeeper
	store    recordStore
	witness  *witness
	news     *News
	key      ed25519.PrivateKey
	log      *slog.Logger

	ring *Ring // at the last step, which alone uses it
}

func (r *rulings) handle(e *rpc.Endpoint) { followCall.Handle(e, r.onRuling) }

// step sends the rulings that wait, for the names of which this router is the keeper.
func (r *rulings) step(ctx context.Context) {
	m, ring := r.view.current()
	// While two parts of a mesh merge, a router may take itself for a name's keeper for a
	// moment. So it rules only once the ring has stood still for a step.
	if ring != r.ring {
		r.ring = ring
		return
	}
	g := fanOut()
	for _, due := range r.disputes.take() {
		if !ring.isKeeper(Position(due.key), m.Self()) {
			continue
		}
		g.Go(func() error {
			followed, err := trust.Call(ctx, r.caller, followCall, due.to, r.keeper.record(due.key))
			if followed {
				r.disputes.settle(due)
			}
			return err
		})
	}
	if err := g.Wait(); err != nil {
		r.log.Debug("a router missed a ruling on a name", "error", err)
	}
}

// onRuling follows a name's keeper, and nobody else.
func (r *rulings) onRuling(_ context.Context, from sublayer.RouterID, s Signed) (followed bool, _ error) {
	standing, err := s.Open()
	if err != nil {
		return false, err
	}
	if r.view.keeper(Position(standing.Key)) != from {
		return false, nil
	}
	if err := r.dropLoser(&standing, s); err != nil {
		return false, err
	}
	r.witness.dropLoser(&standing)
	err = r.keeper.overrule(&standing, s)
	return err == nil, err
}

// dropLoser removes a stored record that has lost its name, and leaves its file. If it
// stayed it would be offered to each new winner, and the name could change hands whenever
// the ring changed.
func (r *rulings) dropLoser(standing *Record, s Signed) error {
	stored, err := local.Record(r.store, standing.Key)
	if err != nil {
		return fmt.Errorf("read the stored record: %w", err)
	}
	ours, undecodable := Signed(stored.Body).Decode()
	if undecodable != nil || ours.Signer.Equal(standing.Signer) {
		return nil //nolint:nilerr // with no record stored, or a damaged one, there is no loser to drop
	}
	if !ours.losesTo(standing) {
		r.news.addRecord(ours.Key, stored.Body) // the keeper is behind
		return nil
	}
	if stored.Own && standing.Withdrawn && !ours.Withdrawn {
		return r.publishAgain(ours, s)
	}
	if stored.Own && !ours.Withdrawn {
		r.log.Warn("another router published the same name while the mesh was split, and keeps it; the file stays pinned here",
			"key", standing.Key, "file", ours.File)
	}
	return r.store.RemoveRecord(standing.Key)
}

// publishAgain keeps a name that this router published while all who knew of its last
// owner's removal were away. The name is free, and our record lacks only a later version.
func (r *rulings) publishAgain(ours Record, freed Signed) error {
	ours.Follow(freed, ours.Signer)
	s := ours.Sign(r.key)
	if err := r.store.PutRecord(meshcache.Record{Key: ours.Key, File: ours.File, Own: true, Body: s}); err != nil {
		return err
	}
	r.news.addRecord(ours.Key, s)
	return nil
}
