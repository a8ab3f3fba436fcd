package directory

import (
	"bytes"
	"context"
	"log/slog"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Client is what the rest of the router asks the directory through. It is safe for
// concurrent use.
type Client struct {
	view     *view
	caller   *trust.Caller
	winners  *winners
	endpoint *rpc.Endpoint
	store    local.Copies
	news     *News
	scribe   *scribe
	changes  *changes
	witness  *witness
	log      *slog.Logger

	// request finds a file for a client, and forgetAnswer drops any answer about a
	// file that this router has cached. Another way of looking up plugs in here.
	request      func(context.Context, content.ID) (Info, error)
	forgetAnswer func(content.ID)
}

// Overlay returns the latest map and its clusters.
func (c *Client) Overlay() (*routing.Map, *overlay.Overlay) { return c.view.clusters() }

// Keeper returns the keeper of a position.
func (c *Client) Keeper(position uint32) sublayer.RouterID { return c.view.keeper(position) }

// Winners returns the first k winners of a position.
func (c *Client) Winners(position uint32, k int) []Member {
	_, ring := c.view.current()
	return ring.Winners(position, k)
}

// Request counts a client's request for a file, and says where the file is.
func (c *Client) Request(ctx context.Context, id content.ID) (Info, error) {
	return c.request(ctx, id)
}

// Hit counts a request that needed no look-up.
func (c *Client) Hit(id content.ID) { c.news.Hit(id) }

// Describe says where a file is, and counts nothing. It never takes a cached answer,
// since it is called when an answer has proved wrong. Holders that have failed the
// caller are listed last, so that others get a place in the answer.
func (c *Client) Describe(ctx context.Context, id content.ID, failed ...sublayer.RouterID) (Info, error) {
	c.forgetAnswer(id)
	return c.winners.lookUp(ctx, lookupRequest{File: id, Failed: failed[:min(len(failed), maxFailed)]})
}

// Resolve returns the record for a key.
func (c *Client) Resolve(ctx context.Context, key string) (Signed, error) {
	return askInTurn(ctx, c.winners, Position(key), func(ctx context.Context, winner sublayer.RouterID) (Signed, error) {
		s, err := trust.Call(ctx, c.caller, resolveCall, winner, key)
		if err != nil {
			return nil, err
		}
		if !s.validFor(key) {
			return nil, ErrUnknown
		}
		return s, nil
	})
}

// Find is Resolve and Request in one call, for a key whose files lie at its own
// position on the ring. If the first winner to answer has no record, the others are
// not asked.
func (c *Client) Find(ctx context.Context, key string) (Found, error) {
	return askInTurn(ctx, c.winners, Position(key), func(ctx context.Context, winner sublayer.RouterID) (Found, error) {
		found, err := trust.Call(ctx, c.caller, findCall, winner, key)
		if err != nil {
			return Found{}, err
		}
		if !found.Record.validFor(key) {
			found.Record = nil
		}
		if !found.Info.plausible() {
			found.Info.Size = content.UnknownSize
		}
		found.Info = found.Info.trimmed()
		return found, nil
	})
}

// Put offers a record to its keeper, and returns the one that stands afterwards.
// If that is s, the other winners are told in the background.
func (c *Client) Put(ctx context.Context, s Signed) (Signed, error) {
	r, err := s.Decode()
	if err != nil {
		return nil, err
	}
	standing, err := askInTurn(ctx, c.winners, Position(r.Key), func(ctx context.Context, winner sublayer.RouterID) (Signed, error) {
		return trust.Call(ctx, c.caller, putCall, winner, s)
	})
	if bytes.Equal(standing, s) {
		c.news.addRecord(r.Key, s)
	}
	return standing, err
}

// Replaced says that a name of this router's has left a file, so that the file's holders
// are told. The name's keeper tells them too, but either may die first, or be too old.
func (c *Client) Replaced(key string, old content.ID, by Signed) {
	c.changes.add(change{key: key, oldFile: old}, by)
}

// HandleRecords has keep called with the records, among those whose keys have a prefix,
// of copies that came without one. Their signatures hold. Call it before the layer runs.
func (c *Client) HandleRecords(prefix string, keep func(Signed) error) {
	c.scribe.handlers = append(c.scribe.handlers, recordHandler{prefix, keep})
}

// HandleChanges has changed called with names' records that may supersede stored ones.
// Their signatures hold. Call it before the layer runs.
func (c *Client) HandleChanges(changed func(Signed) error) {
	c.witness.handlers = append(c.witness.handlers, changed)
}

// Outdated reports whether this router has been told of a change that supersedes r.
func (c *Client) Outdated(r *Record) bool { return c.witness.outdates(r) }

// Claim asks a file's keeper for a copy, and returns nil if it is refused.
func (c *Client) Claim(ctx context.Context, id content.ID, size int64, claim meshcache.Claim) (*Grant, error) {
	request := claimRequest{File: id, Size: size, Price: float32(claim.Price), Cost: float32(claim.Cost)}
	return trust.Call(ctx, c.caller, claimCall, c.Keeper(id.Position()), request)
}

// MayEvict asks a file's keeper whether this router's copy may go. No answer counts
// as a refusal.
func (c *Client) MayEvict(ctx context.Context, id content.ID) bool {
	approved, err := trust.Call(ctx, c.caller, evictCall, c.Keeper(id.Position()), id)
	if err != nil {
		c.reportAgain(id)
		return false
	}
	return approved
}

// Outbid asks a file's keeper whether this router's copy may go for one that is worth
// bid. No answer counts as a refusal. A refusal may come with the keeper's figures for
// the copy, so that the holder need not ask in vain again.
func (c *Client) Outbid(ctx context.Context, id content.ID, bid float64) (approved bool, _ *Advice) {
	refusal, err := trust.Call(ctx, c.caller, outbidCall, c.Keeper(id.Position()), outbidRequest{id, float32(bid)})
	switch {
	case err != nil:
		c.reportAgain(id)
		return false, nil
	case refusal == nil:
		return true, nil
	case refusal.File != id:
		return false, nil
	}
	return false, refusal
}

// reportAgain tells the keeper that a copy is still here. The keeper may have agreed to
// its eviction and stopped counting it, in an answer that was lost.
func (c *Client) reportAgain(id content.ID) {
	held, err := local.Copy(c.store, id)
	if err != nil {
		c.log.Warn("could not read the catalog to tell a keeper of a copy", "file", id, "error", err)
		return
	}
	if held.Class != 0 {
		c.news.Changed(held)
	}
}

// Evicted says that a copy has gone with its keeper's consent, so that the keeper
// is not told again.
func (c *Client) Evicted(id content.ID) { c.news.dropGone(id) }

// HandleAdvice has advised called with keepers' news of the files that this router
// holds. Advice from a router that is not among a file's winners is dropped. Call it
// before the layer runs.
func (c *Client) HandleAdvice(advised func(Advice)) {
	adviseCall.Handle(c.endpoint, func(_ context.Context, from sublayer.RouterID, advice []Advice) (struct{}, error) {
		_, ring := c.view.current()
		for _, a := range advice {
			if ring.isWinner(a.File.Position(), from) {
				advised(a)
			}
		}
		return struct{}{}, nil
	})
}
