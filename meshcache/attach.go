package meshcache

import (
	"errors"
	"fmt"
)

// attach opens the catalog as it was last committed, in place of any that is open,
// and brings it up to date. The caller holds both locks, or has the Store to itself.
func (s *Store) attach() error {
	var corrupt bool
	if s.catalog != nil {
		corrupt = errors.Is(s.catalog.failed, errCorrupt)
		s.catalog.close() // it has failed already
	}
	// These speak of changes that were not committed.
	s.doomed.take()
	clear(s.unsynced)
	clear(s.fills)
	s.untidy = true

	if err := s.furnish(); err != nil {
		return err
	}
	path := s.path(catalogFile)
	if !corrupt {
		if err := s.load(openCatalog(path)); !errors.Is(err, errCorrupt) {
			return err
		}
	}
	if err := removeCatalog(path); err != nil {
		return err
	}
	return s.load(openCatalog(path))
}

// load makes c the catalog, or else closes it.
func (s *Store) load(c *catalog, err error) error {
	if err != nil {
		return fmt.Errorf("open the catalog: %w", err)
	}
	s.catalog = c
	for _, step := range []func() error{s.count, s.catchUp, s.removeOutdated, s.regrade, s.shrink} {
		if err := step(); err != nil {
			return errors.Join(fmt.Errorf("read the catalog: %w", err), c.close())
		}
	}
	return nil
}

// makeDo is attach for a disk that cannot be written. It reads the catalog there,
// or else finds what was pinned, and keeps that in memory.
func (s *Store) makeDo(cause error) (err error) {
	s.doomed.take()
	if s.catalog, err = readCatalog(s.path(catalogFile)); err == nil {
		var entered position
		if err = errors.Join(s.count(), s.catalog.scan(readProgress, nil, &entered.epoch, &entered.length)); err == nil {
			s.catalog.failed, s.journal.position = cause, entered
			return nil
		}
		s.catalog.close()
	}
	if s.catalog, err = memoryCatalog(); err != nil {
		return err
	}
	_ = errors.Join(s.count(), s.catchUp()) // what cannot be read is not served
	s.catalog.failed = cause
	return nil
}

func (s *Store) detach() (err error) {
	if s.catalog != nil {
		err = s.catalog.close()
	}
	if s.folder != nil {
		err = errors.Join(err, s.folder.Close())
	}
	return err
}
