package backup

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Why an entry is not brought back.
var (
	errRemoved   = errors.New("the name has been removed")
	errForgotten = errors.New("no router in reach knows the name, so it may have been removed after the backup")
	errTaken     = errors.New("the name now belongs to another router")
	errNoCopy    = errors.New("no router in reach has a whole copy")
	errNoStorage = errors.New("this router has no room for pins: give it a stick, or set pin-quota")
)

// Keepers have the mesh's records, as a directory.Client does.
type Keepers interface {
	Resolve(ctx context.Context, key string) (directory.Signed, error)
	List(ctx context.Context, prefix string) (_ []directory.Record, whole bool)
}

// A Library takes names and pins, as a library.Library does.
type Library interface {
	Reclaim(ctx context.Context, s directory.Signed) error
	PinName(ctx context.Context, name string) (api.Pin, error)
	PinID(ctx context.Context, id content.ID) (api.Pin, error)
}

// A fetcher brings single names and pins back from the mesh. It is safe for concurrent use.
type fetcher struct {
	owner   ed25519.PublicKey
	keepers Keepers
	library Library
	pins    *pins.Pins
	store   *meshcache.Store
}

// fetch brings an entry back. With republish, a name that the mesh has forgotten is taken
// to be as the backup has it.
func (f *fetcher) fetch(ctx context.Context, e entry, republish bool) (err error) {
	switch {
	case f.store.Usage().PinQuota == 0:
		err = errNoStorage // what was stored now would be lost with the router's scratch folder
	case e.Published != nil || e.Later != "":
		err = f.fetchName(ctx, e, republish)
	case e.PinnedURL != nil:
		err = f.fetchURL(ctx, e.PinnedURL)
	case e.PinnedName != "":
		_, err = f.library.PinName(ctx, e.PinnedName)
	default:
		_, err = f.library.PinID(ctx, e.PinnedID)
	}
	if errors.Is(err, transfer.ErrNotFound) || errors.Is(err, transfer.ErrUnavailable) {
		return errNoCopy
	}
	return err
}

// fetchName never signs a record. So whatever it does, a later one still wins in the mesh.
func (f *fetcher) fetchName(ctx context.Context, e entry, republish bool) error {
	key := keyOf(e)
	stored, err := local.Record(f.store, key)
	if err != nil {
		return err
	}
	theirs, err := f.keepers.Resolve(ctx, key)
	if err != nil && !errors.Is(err, directory.ErrUnknown) {
		return err
	}
	signed, err := standing(e.Published, republish, theirs, stored.Body)
	if err != nil {
		return err
	}
	r, err := signed.Open()
	ours := err == nil && r.Signer.Equal(f.owner)
	switch {
	case err != nil:
		return err
	case !ours && r.Withdrawn, !ours && isRemoval(e.Published):
		return errRemoved
	case !ours:
		return fmt.Errorf("%w, %v", errTaken, identity.RouterID(r.Signer))
	}
	if err := f.library.Reclaim(ctx, signed); err != nil {
		return err
	}
	if r.Withdrawn {
		return errRemoved
	}
	return f.fetchOriginal(ctx, r)
}

// standing returns the latest of a name's records. The backup's counts only if the mesh or
// the disk has one too: a removal may have been forgotten with the router that made it.
func standing(backedUp directory.Signed, republish bool, known ...directory.Signed) (directory.Signed, error) {
	var latest directory.Signed
	var record directory.Record
	consider := func(s directory.Signed) {
		r, err := s.Decode()
		isLater := latest == nil || r.Supersedes(&record)
		if err == nil && isLater {
			latest, record = s, r
		}
	}
	for _, s := range known {
		consider(s)
	}
	if latest != nil || republish || isRemoval(backedUp) {
		consider(backedUp)
	}
	if latest == nil {
		return nil, errForgotten
	}
	return latest, nil
}

func isRemoval(s directory.Signed) bool {
	r, _ := s.Decode() // with no record, this is the zero Record
	return r.Withdrawn
}

// keyOf returns the key of an entry's published name, or "".
func keyOf(e entry) string {
	if e.Later != "" {
		return names.KeyPrefix + e.Later
	}
	r, _ := e.Published.Decode() // with no record, this is the zero Record
	return r.Key
}

func (f *fetcher) fetchOriginal(ctx context.Context, r directory.Record) error {
	fetched, err := f.pins.Fetch(ctx, r.File, &transfer.Hint{Size: r.Size})
	if err != nil {
		return err
	}
	original, err := f.pins.HoldUpload(r.File)
	if err == nil {
		err = original.Release()
	}
	return cmp.Or(err, fetched.Release(), f.store.Sync())
}

// fetchURL leaves alone a URL that has been pinned since.
func (f *fetcher) fetchURL(ctx context.Context, s directory.Signed) error {
	if _, err := s.Open(); err != nil {
		return err
	}
	e, err := index.Decode(s)
	if err != nil {
		return err
	}
	key := index.Key(string(e.URL))
	stored, err := local.Record(f.store, key)
	if err != nil || stored.Own {
		return err
	}
	hold, err := f.pins.Fetch(ctx, e.File, &transfer.Hint{Size: e.Size, Router: identity.RouterID(e.Signer)})
	if err != nil {
		return err
	}
	return errors.Join(hold.PinURL(key, s), hold.Release())
}

// unclaimed returns the keys of this router's names that the mesh lists, and that are not
// whole here. Some may have been published after the backup.
func (f *fetcher) unclaimed(ctx context.Context) (map[string]bool, error) {
	listed, _ := f.keepers.List(ctx, names.KeyPrefix) // a part is better than none
	keys := map[string]bool{}
	for _, r := range listed {
		if !r.Signer.Equal(f.owner) || !isNameKey(r.Key) {
			continue
		}
		stored, recordErr := local.Record(f.store, r.Key)
		c, copyErr := local.Copy(f.store, r.File)
		if err := cmp.Or(recordErr, copyErr); err != nil {
			return nil, err
		}
		if !stored.Own || stored.File != r.File || !c.Pinned || !c.Complete {
			keys[r.Key] = true
		}
	}
	return keys, nil
}

// describe says what is missing, and why.
func describe(e entry, why error) api.Missing {
	m := api.Missing{Kind: api.MissingPin, What: e.PinnedName, Cause: api.CauseOther, Why: why.Error()}
	switch name, published := names.FromKey(keyOf(e)); {
	case published:
		m.Kind, m.What = api.MissingName, name
	case e.PinnedURL != nil:
		web, _ := index.Decode(e.PinnedURL) // the reader has checked it
		m.What = string(web.URL)
	case e.PinnedName == "":
		m.What = e.PinnedID.String()
	}
	switch {
	case errors.Is(why, errNoCopy), errors.Is(why, library.ErrUnknownName):
		m.Cause = api.CauseNoCopy
	case errors.Is(why, errForgotten):
		m.Cause = api.CauseForgotten
	case errors.Is(why, errTaken):
		m.Cause = api.CauseTaken
	}
	return m
}
