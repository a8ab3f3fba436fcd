package library

import (
	"context"
	"errors"
	"fmt"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
)

// Reclaim durably stores a record that this router signed before it lost its disk, unless
// it has stored that one or a later one since. The caller has checked the signature, and
// sees to the file.
func (p *Publisher) Reclaim(ctx context.Context, s directory.Signed) error {
	r, err := s.Decode()
	if err != nil {
		return err
	}
	if !r.Signer.Equal(p.key.Public()) {
		return fmt.Errorf("%w, %v", ErrNotOurs, identity.RouterID(r.Signer))
	}
	turn := p.turns[directory.Position(r.Key)%uint32(len(p.turns))]
	turn <- struct{}{}
	defer func() { <-turn }()

	stored, err := p.records.get(r.Key)
	if err != nil {
		return err
	}
	old, _ := directory.Signed(stored.Body).Decode() // with no record, this is the zero Record
	if stored.Own && old.Signer.Equal(r.Signer) && old.Version >= r.Version {
		return nil
	}
	replaced := p.pins.HoldPublished(stored.File)
	err = p.announce(ctx, fileOf(r, s))
	if err == nil {
		p.resolver.changedHere(r.Key, r.File)
	}
	return errors.Join(err, replaced.Release())
}
