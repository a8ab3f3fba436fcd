package withdrawal

import (
	"context"
	"os"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	offerCall = rpc.Method[[]version, []publisher](rpc.WithdrawalOffer) // returns those whose lists are wanted
	giveCall  = rpc.Method[signed, struct{}](rpc.WithdrawalGive)

	// gather lets withdrawals that come together share their way across the mesh.
	gather      = 250 * time.Millisecond
	callTimeout = 10 * time.Second
	retryAfter  = time.Minute
)

type version struct {
	_         struct{} `cbor:",toarray"`
	Publisher publisher
	Version   uint64
}

// A neighbour that restarts is a new one, since its storage may have changed.
type neighbour struct {
	id    sublayer.RouterID
	epoch uint32
}

// Spread offers the lists to each neighbour when they change, or when it appears,
// until ctx ends. Otherwise it is silent.
func (b *Board) Spread(ctx context.Context) error {
	// due is when to offer the lists to each neighbour again, or zero if it has them. It
	// starts afresh when the lists change, which replaces the channel in offered.
	var due map[neighbour]time.Time
	var offered <-chan struct{}
	for {
		m := b.meshMap()
		lists, changed := b.snapshot()
		if changed != offered {
			offered, due = changed, nil
		}
		var retry <-chan time.Time
		next := map[neighbour]time.Time{}
		for _, link := range m.Links(m.Self()) {
			advert, _ := m.Router(link.To) // a link has both its ends on the map
			n := neighbour{link.To, advert.Epoch}
			at, known := due[n]
			retryIsDue := !at.IsZero() && !time.Now().Before(at)
			needsOffer := !known || retryIsDue
			if len(lists) > 0 && needsOffer {
				at = time.Time{}
				if err := b.offer(ctx, n.id, lists); err != nil {
					b.log.Debug("a neighbour missed the withdrawals", "router", n.id, "error", err)
					at = time.Now().Add(retryAfter)
				}
			}
			next[n] = at
			if !at.IsZero() {
				retry = time.After(retryAfter)
			}
		}
		due = next

		select {
		case <-ctx.Done():
		case <-changed:
		case <-m.Outdated():
		case <-retry:
		}
		if task.Sleep(ctx, gather) != nil {
			return nil //nolint:nilerr // being stopped is no failure
		}
	}
}

func (b *Board) offer(ctx context.Context, to sublayer.RouterID, lists map[publisher]posted) error {
	var versions []version
	for p, l := range lists {
		versions = append(versions, version{Publisher: p, Version: l.version})
	}
	wanted, err := call(ctx, b.endpoint, offerCall, to, versions)
	for _, p := range wanted[:min(len(wanted), len(lists))] {
		if l, known := lists[p]; known && err == nil {
			_, err = call(ctx, b.endpoint, giveCall, to, l.signed)
		}
	}
	return err
}

func call[Request, Reply any](ctx context.Context, e *rpc.Endpoint, m rpc.Method[Request, Reply], to sublayer.RouterID, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return m.Call(ctx, e, to, r)
}

func (b *Board) onOffer(_ context.Context, _ sublayer.RouterID, versions []version) (wanted []publisher, _ error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, v := range versions {
		if ok, _ := b.wants(v); ok {
			wanted = append(wanted, v.Publisher)
		}
	}
	return wanted, nil
}

func (b *Board) onGive(_ context.Context, _ sublayer.RouterID, s signed) (none struct{}, _ error) {
	l, err := s.verify()
	if err != nil {
		return none, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	wanted, displaced := b.wants(version{Publisher: l.Signer, Version: l.Version})
	if !wanted {
		return none, nil
	}
	for _, p := range displaced {
		delete(b.lists, p)
		_ = os.Remove(b.path(p)) // if it stays, it is only one list too many
	}
	return none, b.post(l.Signer, posted{l.Version, s})
}
