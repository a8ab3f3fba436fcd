package directory

import (
	"context"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Found is a record, and the keeper's account of the file to which it points.
type Found struct {
	// Record is nil if the key has none.
	Record Signed `cbor:"1,keyasint,omitempty"`
	Info   Info   `cbor:"2,keyasint"`
}

// Find is Resolve and Request in one call, for a key whose files lie at its own
// position on the ring. It takes a keeper's word that there is no record.
func (d *Directory) Find(ctx context.Context, key string) (Found, error) {
	return inTurn(ctx, d, Position(key), func(ctx context.Context, winner sublayer.RouterID) (Found, error) {
		found, err := call(ctx, d, findCall, winner, key)
		if r, err := found.Record.Open(); err != nil || r.Key != key {
			found.Record = nil
		}
		if !found.Info.bound() {
			found.Info.Size = content.UnknownSize
		}
		return found, err
	})
}

func (d *Directory) onFind(c caller, key string) (Found, error) {
	found := Found{Record: d.registry.Get(key)}
	r, _ := found.Record.Decode() // with no record, it points at no file
	known := false
	if r.File != (content.ID{}) {
		d.ledger.open(r.File, c.id, c.now)
		found.Info, known = d.count(c, r.File)
	}
	if !known {
		found.Info = d.ledger.Newcomer()
	}
	return found, nil
}

// register offers a record to the Registry. The demand for a file that it
// replaces passes to the new one, since people ask for the key.
func (d *Directory) register(c caller, s Signed) (Signed, error) {
	offered, err := s.Decode()
	if err != nil {
		return nil, err
	}
	old, _ := d.registry.Get(offered.Key).Decode()
	// A signer that got no answer to one record may give the next the same version.
	// Only it can say which it meant.
	put := d.registry.Put
	if offered.Signer.Equal(old.Signer) && offered.Version == old.Version && offered.File != old.File && identity.RouterID(offered.Signer) == c.id {
		put = d.registry.replace
	}
	standing, err := put(s, c.now)
	if r, _ := standing.Decode(); r.File != old.File && r.File.Position() == Position(r.Key) && d.ledger.open(r.File, c.id, c.now) != nil {
		d.ledger.Succeed(old.File, r.File, c.now)
	}
	return standing, err
}
