package meshcache

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"
)

// reasons are the two ways to say that a file must stay pinned.
var reasons = map[string]func(*Store, ID) error{
	"note":       func(s *Store, id ID) error { return s.PutPin("key", id) },
	"own record": func(s *Store, id ID) error { return s.PutRecord(Record{Key: "key", File: id, Own: true}) },
}

func unpin(c *Copy) { c.Pinned = false }

// wantFault fails unless a check found one fault, in a file.
func wantFault(t *testing.T, r Report, err error, id ID, problem string, repaired bool) {
	t.Helper()
	must(t, err)
	if len(r.Faults) != 1 || r.Faults[0].File != id || r.Faults[0].Mended != repaired || !strings.Contains(r.Faults[0].Problem, problem) {
		t.Fatalf("got %+v, want one fault with %q, repaired %v", r.Faults, problem, repaired)
	}
}

func TestCheckPinsACopyAgain(t *testing.T) {
	for name, give := range reasons {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := open(t, dir)
			c, err := s.Publish(strings.NewReader("lesson"))
			must(t, errors.Join(err, give(s, c.ID), s.Update(c.ID, unpin)))
			for _, repair := range []bool{false, true} {
				r, err := s.Check(t.Context(), repair)
				wantFault(t, r, err, c.ID, "not pinned", repair)
			}
			must(t, errors.Join(kept(s, nil), s.Update(c.ID, unpin), s.Close()))
			for _, repair := range []bool{false, true} {
				r, err := CheckFolder(t.Context(), dir, repair)
				wantFault(t, r, err, c.ID, "not pinned", repair)
			}
			s = open(t, dir)
			must(t, errors.Join(kept(s, nil), undamaged(t, s), s.Close()))
		})
	}
}

func TestCheckLeavesAPinWithNoCopyWanting(t *testing.T) {
	s := story{Store: open(t, t.TempDir()), may: map[string][]ID{}}
	defer s.Close()
	s.pin("pin", pinnedFile)
	must(t, s.Remove(pinnedFile.id))
	for _, repair := range []bool{false, true} {
		r, err := s.Check(t.Context(), repair)
		wantFault(t, r, err, pinnedFile.id, "is gone", false)
		if wanting, err := s.Wanting(ID{}); err != nil || (len(wanting) == 1) != repair {
			t.Fatalf("after repair %v, %d copies are wanting: %v", repair, len(wanting), err)
		}
	}
	s.fill(pinnedFile, Decision{})
	must(t, errors.Join(errors.Join(s.errs...), kept(s.Store, s.may), undamaged(t, s.Store)))
}

func TestCheckKeepsToThePinQuota(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	c, err := s.Publish(strings.NewReader("lesson"))
	must(t, errors.Join(err, s.PutPin("key", c.ID), s.Update(c.ID, unpin)))
	_, err = s.Publish(bytes.NewReader(make([]byte, limits.PinQuota)))
	must(t, err)
	r, err := s.Check(t.Context(), true)
	wantFault(t, r, err, c.ID, ErrQuota.Error(), false)
	if u := s.Usage(); u.Pinned != limits.PinQuota {
		t.Errorf("the usage is %+v", u)
	}
}

func TestCheckPassesWithdrawnNamesAndPinsUnderWay(t *testing.T) {
	for name, give := range reasons {
		t.Run(name, func(t *testing.T) {
			s := open(t, t.TempDir())
			defer s.Close()
			must(t, errors.Join(give(s, ID{}), undamaged(t, s)))
			fill, err := s.Fill(pinnedFile.id, 0, Requested, Decision{Pinned: true})
			must(t, err)
			defer fill.Close()
			must(t, errors.Join(give(s, pinnedFile.id), undamaged(t, s)))
		})
	}
}

func TestAPinThatGivesUpPinsNothingForOthers(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	caching, err := s.Fill(unpinnedFile.id, 0, Relayed, Decision{})
	must(t, err)
	defer caching.Close()
	pinning, err := s.Fill(unpinnedFile.id, 0, Requested, Decision{Pinned: true})
	must(t, err)
	pinning.Close()
	must(t, caching.Put(0, unpinnedFile.blocks[0]))
	if c, err := s.Get(unpinnedFile.id); err != nil || c.Pinned {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestTheDisksErrorIsNeverNotHeld(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	c, err := s.Publish(strings.NewReader("lesson"))
	must(t, err)
	check := func(what string, err error) {
		t.Helper()
		if err == nil || errors.Is(err, ErrNotHeld) {
			t.Errorf("%s gave %v", what, err)
		}
	}
	path := s.reader.extents.Of(c.ID).Path(0)
	must(t, errors.Join(os.Remove(path), os.Mkdir(path, 0o700)))
	_, err = s.Read(c.ID, 0, make([]byte, BufferSize))
	check("an extent that cannot be read", err)

	s.syncer.catalog.Fail(syscall.EROFS)
	err = s.PutRecord(Record{Key: "name", File: c.ID})
	check("a record on a read-only disk", err)
	if !errors.Is(err, ErrFull) || !errors.Is(err, syscall.EROFS) {
		t.Errorf("a record on a read-only disk gave %v", err)
	}

	must(t, s.syncer.catalog.Close()) // so that every query fails
	_, err = s.Get(c.ID)
	check("Get", err)
	_, err = s.Record("name")
	check("Record", err)
	_, err = s.Read(c.ID, 64, make([]byte, BufferSize))
	check("Read", err)
	_, err = s.reader.verify(c.ID, 0, make([]byte, BufferSize), false)
	check("verifying", err)
	check("Update", s.Update(c.ID, unpin))
	check("Remove", s.Remove(c.ID))
}
