package meshcache

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
)

var errLooking = errors.New("the folder is only being checked")

// CheckFolder is Check for a folder that no Store has open. Unless it is to repair,
// it writes nothing.
func CheckFolder(ctx context.Context, dir string, repair bool) (Report, error) {
	s, err := newStore(dir, Options{Size: math.MaxInt64, PinQuota: math.MaxInt64})
	if err != nil {
		return Report{}, err
	}
	r, err := s.look(ctx, !repair)
	if err = errors.Join(err, s.detach()); err != nil || !repair {
		return r, err
	}
	// Open would mend these without a word.
	found := r.Faults
	if s, err = Open(dir, Options{Size: math.MaxInt64, PinQuota: math.MaxInt64}); err != nil {
		return r, err
	}
	r, err = s.Check(ctx, true)
	for _, f := range found {
		if f.Mended = true; !slices.Contains(r.Faults, f) {
			r.add(f)
		}
	}
	return r, errors.Join(err, s.Close())
}

// look checks a folder without writing: all of it, or only the books.
func (s *Store) look(ctx context.Context, all bool) (r Report, err error) {
	if _, err := s.claim(); err != nil {
		return r, err
	}
	if _, err := os.Stat(s.path(catalogFile)); s.folder == nil && err != nil {
		return r, fmt.Errorf("%s is no data folder: it has neither %s nor %s", s.dir, catalogFile, filesDir)
	}
	if err := s.makeDo(errLooking); err != nil {
		return r, err
	}
	if s.catalog.standIn {
		s.catalog.failed = errCorrupt
	}
	if all {
		return s.Check(ctx, false)
	}
	err = s.checkBooks(false, &r)
	return r, err
}
