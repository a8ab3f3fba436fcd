package library

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

// maxMoved is how many changed names may wait for Run. Its next round finds any others.
const maxMoved = 64

// A Resolver finds the files that names stand for.
type Resolver struct {
	records   *records
	keepers   Directory
	pinnedAt  func(key string) (content.ID, bool)
	blocklist *blocklist.List
	polls     polls
	// moved has the keys of pinned or blocked names that have a new version.
	moved chan string
}

// Recall returns the file that has a name, if its keeper was asked so lately that
// the answer still stands.
func (rs *Resolver) Recall(name string) (File, bool) {
	key, _ := names.Key(name) // a bad name has never been polled
	f, fresh := rs.polls.fresh(key, time.Now())
	return f, fresh && rs.checkNotBlocked(key, f.ID) == nil
}

// Resolve asks for the file that has a name, unless either is blocked.
func (rs *Resolver) Resolve(ctx context.Context, name string) (File, error) {
	f, err := rs.resolveEvenIfBlocked(ctx, name)
	key, _ := names.Key(name) // a bad name is not blocked
	if err := cmp.Or(rs.checkNotBlocked(key, f.ID), err); err != nil {
		return File{}, err
	}
	return f, nil
}

// Remember stores a name beside this router's copy of its file, if there is one,
// so that the name still works when the router is cut off.
func (rs *Resolver) Remember(f File) error { return rs.records.keep(f, false) }

// KeepRecord stores the name of a copy that came without one.
func (rs *Resolver) KeepRecord(s directory.Signed) error {
	r, err := s.Decode()
	if err != nil {
		return err
	}
	if err := rs.onChange(s); err != nil {
		return err
	}
	return rs.Remember(fileOf(r, s))
}

// onChange takes an old record off the disk, where it would outlast a power cut.
func (rs *Resolver) onChange(s directory.Signed) error {
	r, err := s.Decode()
	if err != nil {
		return err
	}
	// A pinned name's old version goes on answering until the new one is here.
	if at, pinned := rs.pinnedAt(r.Key); pinned && !r.Withdrawn && at != r.File {
		return nil
	}
	return rs.records.supersede(fileOf(r, s))
}

// List returns in order the mesh's files whose names have a prefix, and come after a
// name. What is blocked is left out.
func (rs *Resolver) List(ctx context.Context, prefix, after string) api.Files {
	listed := rs.keepers.ListAfter(ctx, names.KeyPrefix+norm.NFC.String(prefix), names.KeyPrefix+after)
	list := api.Files{Files: make([]api.File, 0, len(listed.Entries)), Complete: listed.Missing == nil && listed.Next == ""}
	list.Next, _ = names.FromKey(listed.Next)
	if listed.Missing != nil {
		list.Cause = listed.Missing.Error()
	}
	for _, e := range listed.Entries {
		f := describe(e)
		// A faulty router may have signed a name that is not valid.
		if key, _ := names.Key(f.Name); key == e.Key && rs.checkNotBlocked(key, f.ID) == nil {
			list.Files = append(list.Files, f)
		}
	}
	return list
}

// Named returns those of some files that any name in the mesh stands for, blocked or
// not, and whether it has seen all the names.
func (rs *Resolver) Named(ctx context.Context, among []content.ID) (named map[content.ID]bool, whole bool) {
	named = map[content.ID]bool{}
	for _, id := range among {
		named[id] = false
	}
	after := ""
	for range api.MaxListings {
		listed := rs.keepers.ListAfter(ctx, names.KeyPrefix, after)
		for _, e := range listed.Entries {
			if _, asked := named[e.File]; asked {
				named[e.File] = true
			}
		}
		if listed.Missing != nil || listed.Next == "" {
			return named, listed.Missing == nil
		}
		after = listed.Next
	}
	return named, false
}

// checkNotBlocked returns a transfer.ErrBlocked if a name's key or its file is blocked.
func (rs *Resolver) checkNotBlocked(key string, id content.ID) error {
	if _, blocked := rs.blocklist.Name(key); blocked || rs.blocklist.Blocked(id) {
		name, _ := names.FromKey(key)
		return fmt.Errorf("%q: %w", name, transfer.ErrBlocked)
	}
	return nil
}

func (rs *Resolver) resolveEvenIfBlocked(ctx context.Context, name string) (File, error) {
	key, err := names.Key(name)
	if err != nil {
		return File{}, err
	}
	r, s, err := rs.poll(ctx, key)
	if err != nil {
		return File{}, err
	}
	if s != nil {
		rs.noticeMove(key, r.File)
	}
	if s == nil || r.Withdrawn {
		return File{}, fmt.Errorf("%w %q", ErrUnknownName, name)
	}
	return fileOf(r, s), nil
}

// poll is latest, and adapts the name's TTR to the answer.
func (rs *Resolver) poll(ctx context.Context, key string) (directory.Record, directory.Signed, error) {
	turn, began := rs.polls.begin(), time.Now()
	r, s, err := rs.latest(ctx, key)
	// A client that gave up has not learnt that the keepers are silent.
	if err == nil && ctx.Err() == nil {
		var f File
		if s != nil && !r.Withdrawn {
			f = fileOf(r, s)
		}
		rs.polls.note(key, f, turn, began)
	}
	return r, s, err
}

// latest returns the record that stands for a key, which is nil if there is none.
// The stored record answers when the keepers cannot, or are behind.
func (rs *Resolver) latest(ctx context.Context, key string) (directory.Record, directory.Signed, error) {
	stored, diskErr := rs.records.get(key)
	ours, decodeErr := directory.Signed(stored.Body).Decode()
	haveOurs := decodeErr == nil

	s, err := rs.keepers.Resolve(ctx, key)
	theirs, _ := s.Decode() // with no answer, it is the zero Record
	oursStandsIn := err != nil || ours.Supersedes(&theirs)
	if haveOurs && oursStandsIn {
		return ours, stored.Body, nil
	}
	if errors.Is(err, directory.ErrUnknown) {
		// A keeper's record is good whatever our disk does. But the name cannot be called
		// unknown while a record of it may lie here, unread.
		err = diskErr
	}
	if err != nil {
		name, _ := names.FromKey(key)
		return directory.Record{}, nil, fmt.Errorf("look up %q: %w", name, err)
	}

	// A pinned name's old version goes on answering until the new one is here.
	_, pinned := rs.pinnedAt(key)
	stillNeeded := pinned && !theirs.Withdrawn
	if haveOurs && !stored.Own && theirs.File != ours.File && !stillNeeded {
		err = rs.records.forget(stored)
	}
	return theirs, s, err
}

// changedHere forgets what the keepers said of a name that this router has changed.
func (rs *Resolver) changedHere(key string, id content.ID) {
	rs.polls.note(key, File{}, rs.polls.begin(), time.Now())
	rs.noticeMove(key, id)
}

// noticeMove wakes Run if a name is pinned or blocked at another file than this one.
func (rs *Resolver) noticeMove(key string, id content.ID) {
	at, pinned := rs.pinnedAt(key)
	pinIsBehind := pinned && at != id
	if pinIsBehind || rs.blocklist.Lacks(key, id) {
		select {
		case rs.moved <- key:
		default:
		}
	}
}
