package torrent

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/sublayer"
)

// hashesCall asks a holder for a file's piece hashes.
const hashesCall = rpc.Method[content.ID, reply](rpc.TorrentHashes)

type reply struct {
	// Ready is false while the file is being hashed.
	Ready  bool   `cbor:"1,keyasint,omitempty"`
	Hashes []byte `cbor:"2,keyasint,omitempty"`
}

const (
	// patience is how long a client is kept waiting, and silence how long a holder
	// has to answer one call.
	patience, silence = 45 * time.Second, 10 * time.Second
	// maxHolders is how many are asked, if the publisher fails.
	maxHolders = 3
)

var errHashing = fmt.Errorf("%w: its pieces are still being hashed, so ask again", transfer.ErrUnavailable)

// Keepers say who holds a file, as a directory.Client does.
type Keepers interface {
	Describe(ctx context.Context, id content.ID, except ...sublayer.RouterID) (directory.Info, error)
}

// A Maker gets a file's piece hashes from the Hasher of a router that holds it.
type Maker struct {
	self     sublayer.RouterID
	keepers  Keepers
	endpoint *rpc.Endpoint
}

// NewMaker returns a Maker for the router self.
func NewMaker(self sublayer.RouterID, keepers Keepers, e *rpc.Endpoint) *Maker {
	return &Maker{self, keepers, e}
}

// Hashes returns a file's piece hashes, from this router if it has a whole
// copy, or else from the publisher, or else from a holder.
func (m *Maker) Hashes(ctx context.Context, f api.File) ([]byte, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errHashing)
	defer cancel()
	var failure error
	for holder := range m.holders(ctx, f) {
		hashes, err := m.ask(ctx, holder, f)
		if err == nil {
			return hashes, nil
		} else if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		failure = fmt.Errorf("router %v: %w", holder, err)
	}
	return nil, fmt.Errorf("%w: no router with a whole copy gave its piece hashes; the last was %w", transfer.ErrUnavailable, failure)
}

func (m *Maker) holders(ctx context.Context, f api.File) iter.Seq[sublayer.RouterID] {
	return func(yield func(sublayer.RouterID) bool) {
		if !yield(m.self) {
			return
		}
		if f.Publisher != m.self && !yield(f.Publisher) {
			return
		}
		info, _ := m.keepers.Describe(ctx, f.ID) // with no answer, there are no holders
		others := slices.DeleteFunc(info.Holders, func(h directory.Holder) bool {
			return h.Partial || h.Router == m.self || h.Router == f.Publisher
		})
		for _, h := range others[:min(len(others), maxHolders)] {
			if !yield(h.Router) {
				return
			}
		}
	}
}

func (m *Maker) ask(ctx context.Context, holder sublayer.RouterID, f api.File) ([]byte, error) {
	for {
		next := time.After(holdFor) // so that a holder that answers at once is not asked in a tight loop
		call, cancel := context.WithTimeout(ctx, silence)
		r, err := hashesCall.Call(call, m.endpoint, holder, f.ID)
		cancel()
		switch want := hashesLength(f.Size); {
		case err != nil:
			return nil, err
		case r.Ready && len(r.Hashes) != want:
			return nil, fmt.Errorf("it sent %d bytes of hashes, not %d", len(r.Hashes), want)
		case r.Ready:
			return r.Hashes, nil
		}
		<-next
	}
}
