package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// How long a router that is on the map may take to answer.
const (
	callTimeout = 10 * time.Second
	// syncTimeout is for an answer that waits for flash.
	syncTimeout = time.Minute
	// optionalTimeout is for an answer that the caller can do without.
	optionalTimeout = 3 * time.Second
)

// A steward that has just taken over gets a few seconds to hear from the holders.
const (
	locateTries = 7
	locateAgain = 500 * time.Millisecond
	// maxSilences is how many stewards in a row may fail to answer.
	maxSilences = 3
)

// Errors from looking for a file.
var (
	ErrNotFound  = errors.New("found 0 shares of the file: it was removed or never stored in this mesh, or all its holders are out of reach")
	ErrRemoved   = store.ErrRemoved
	ErrNoSteward = errors.New("the router that keeps track of the file does not answer")
)

// A network is how every role reaches other routers: it knows who has a vault, makes
// calls to them, and asks the questions that more than one role needs.
type network struct {
	channel *channel.Channel
	meshMap func() *routing.Map
	quota   int64 // this router's
	pacer   *pacer
	latest  atomic.Pointer[view]
}

// A view is a map, and what follows from it.
type view struct {
	steward.View
	// members are the routers that have a vault.
	members []steward.Member
}

// view returns the current view, which is worked out once for each map.
func (n *network) view() *view {
	m := n.meshMap()
	if known := n.latest.Load(); known != nil && known.Map == m {
		return known
	}
	quota := func(id sublayer.RouterID) int64 {
		if id == m.Self() {
			return n.quota // a router that is alone never advertises
		}
		r, _ := m.Router(id)
		return r.Profile.Vault
	}
	fresh := &view{View: steward.View{Map: m, Quota: quota, Overlay: sync.OnceValue(func() *overlay.Overlay { return overlay.Of(m) })}}
	for _, r := range m.Routers() {
		if quota(r.ID) > 0 {
			fresh.members = append(fresh.members, steward.Member{ID: r.ID, Epoch: r.Epoch})
		}
	}
	n.latest.Store(fresh)
	return fresh
}

// currentMap returns the mesh as this router knows it.
func (n *network) currentMap() *routing.Map { return n.meshMap() }

// watchMembers calls changed whenever a router with a vault comes, goes or restarts.
func (n *network) watchMembers(ctx context.Context, changed func(before, after []steward.Member)) {
	before := n.view()
	for {
		select {
		case <-ctx.Done():
			return
		case <-before.Map.Outdated():
		}
		if task.Sleep(ctx, batchFor) != nil {
			return
		}
		after := n.view()
		if !slices.Equal(after.members, before.members) {
			changed(before.members, after.members)
		}
		before = after
	}
}

// nameOf returns what a message to a user calls a router.
func (n *network) nameOf(id sublayer.RouterID) string {
	r, _ := n.meshMap().Router(id)
	return fmt.Sprintf("router %q", cmp.Or(r.Profile.Name, id.String()))
}

// call would be a method of network, if methods could have type parameters.
func call[Request, Reply any](ctx context.Context, n *network, timeout time.Duration, m channel.Method[Request, Reply], to sublayer.RouterID, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return m.Call(ctx, n.channel, to, r)
}

// paced runs a call that carries a share's block to or from a router, when its turn comes.
func (n *network) paced(ctx context.Context, peer sublayer.RouterID, carry func() error) error {
	m := n.meshMap()
	if peer == m.Self() {
		return carry()
	}
	_, cost, _ := m.Distance(m.Self(), peer)
	return n.pacer.run(ctx, cost, carry)
}

// locate returns a file's current version, even if too few of its shares are in reach,
// or else its tombstone.
func (n *network) locate(ctx context.Context, ask locateRequest) (location, error) {
	for try, silences := 1, 0; ; try++ {
		l, err := n.askSteward(ctx, ask)
		settled := errors.Is(err, ErrBusy)
		if err == nil {
			settled = l.Removed || l.readable(n.meshMap())
		}
		if settled {
			return l, err
		}
		if errors.Is(err, ErrNoSteward) {
			// Another router may take over, and it gets all the tries again.
			try = 0
			silences++
		}
		if try == locateTries || silences == maxSilences || task.Sleep(ctx, locateAgain) != nil {
			return l, cmp.Or(ctx.Err(), err)
		}
	}
}

func (n *network) askSteward(ctx context.Context, ask locateRequest) (location, error) {
	s, ok := steward.Of(ask.File, n.view().members)
	if !ok {
		return location{}, ErrNotFound
	}
	answer, err := call(ctx, n, callTimeout, locateCall, s.ID, ask)
	if err != nil {
		return location{}, fmt.Errorf("%w: %w", ErrNoSteward, err)
	}
	if answer.Busy {
		return location{}, ErrBusy
	}
	if len(answer.Manifest) == 0 {
		return location{}, ErrNotFound
	}
	return openLocation(ask.File, s.ID, answer)
}

// locateVersion returns one of a file's versions, or with zero the one that readers get.
func (n *network) locateVersion(ctx context.Context, ask locateRequest, want share.Version) (location, located, error) {
	l, err := n.locate(ctx, ask)
	if err != nil {
		return location{}, located{}, err
	}
	v, err := l.pick(want)
	return l, v, err
}

// survey asks holders what they have of a file, and returns their answers in the same
// order. That of a holder which does not answer is the zero Holdings.
func (n *network) survey(ctx context.Context, id share.ID, holders []steward.Holder) []steward.Holdings {
	holders = holders[:min(len(holders), steward.MaxHolders)]
	answers := make([]steward.Holdings, len(holders))
	together(holders, func(i int, h steward.Holder) error {
		answer, err := call(ctx, n, optionalTimeout, surveyCall, h.Router, id)
		if err == nil && len(answer.Shares) <= store.MaxVersions {
			answers[i] = answer
		}
		return err
	})
	return answers
}
