// Package library gives names to the files that people publish.
//
// A name is a signed record in the directory. It belongs to the router that first
// published it, which alone can point it at a new version or withdraw it. Other
// routers poll the names that are being read, and follow those that they pin or
// block.
package library

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Errors from a Library.
var (
	ErrUnknownName   = errors.New("no file in the mesh has the name")
	ErrNotOurs       = errors.New("the name belongs to another router")
	ErrPublished     = errors.New("the file is published from this router")
	ErrNotPinned     = errors.New("not pinned on this router")
	ErrTooManyPins   = errors.New("this router has too many pins")
	ErrNotBlocked    = errors.New("not blocked on this router")
	ErrTooManyBlocks = errors.New("this router has too many blocks")
	ErrNotPublished  = errors.New("the file was not published from this router")
)

// A File is what a name stands for.
type File struct {
	Name      string            `json:"name"`
	ID        content.ID        `json:"id"`
	Size      int64             `json:"size"`
	Version   uint64            `json:"version"`
	Publisher sublayer.RouterID `json:"publisher"`

	signed directory.Signed
}

func fileOf(r directory.Record, s directory.Signed) File {
	return File{strings.TrimPrefix(r.Key, keyPrefix), r.File, r.Size, r.Version, identity.RouterID(r.Signer), s}
}

// Hint helps a transfer to find the file.
func (f File) Hint() *transfer.Hint { return &transfer.Hint{Size: f.Size, Router: f.Publisher} }

// Config is what a Library works with.
type Config struct {
	Store     *meshcache.Store
	Directory *directory.Client
	Engine    *transfer.Engine
	// Key signs this router's names.
	Key ed25519.PrivateKey
	TTR ttr.Rule
	Log *slog.Logger
}

// A Library is the mesh's names, as one router sees them.
type Library struct {
	Config
	polls polls
	moved chan string // keys of pinned or blocked names that have changed

	// A record changes in its key's turn, which may be a long wait for keepers.
	turns [64]chan struct{}

	naming sync.Mutex         // held while one of our records or pins is stored, or a copy let go
	held   map[content.ID]int // uploads that await their names

	blocks blocks

	pinning sync.Mutex
	pins    map[string]content.ID
}

// New returns a Library, whose pins must then be loaded.
func New(c Config) *Library {
	l := &Library{
		Config: c, polls: polls{rule: c.TTR, names: map[string]polled{}}, moved: make(chan string, maxMoved),
		held: map[content.ID]int{},
	}
	for i := range l.turns {
		l.turns[i] = make(chan struct{}, 1)
	}
	return l
}

// Recall returns the file that has a name, if its keeper was asked so lately that
// the answer still stands.
func (l *Library) Recall(name string) (File, bool) {
	key, _ := keyOf(name) // a bad name has never been polled
	f, fresh := l.polls.fresh(key, time.Now())
	return f, fresh && l.blocks.refuse(key, f.ID) == nil
}

// Resolve asks for the file that has a name, unless either is blocked.
func (l *Library) Resolve(ctx context.Context, name string) (File, error) {
	f, err := l.resolve(ctx, name)
	key, _ := keyOf(name) // a bad name is not blocked
	if err := cmp.Or(l.blocks.refuse(key, f.ID), err); err != nil {
		return File{}, err
	}
	return f, nil
}

func (l *Library) resolve(ctx context.Context, name string) (File, error) {
	key, err := keyOf(name)
	if err != nil {
		return File{}, err
	}
	r, s, err := l.poll(ctx, key)
	if err != nil {
		return File{}, err
	}
	if s != nil {
		l.noticeMove(key, r.File)
	}
	if s == nil || r.Withdrawn {
		return File{}, fmt.Errorf("%w %q", ErrUnknownName, name)
	}
	return fileOf(r, s), nil
}

// poll is latest, and adapts the name's TTR to the answer.
func (l *Library) poll(ctx context.Context, key string) (directory.Record, directory.Signed, error) {
	turn, began := l.polls.begin(), time.Now()
	r, s, err := l.latest(ctx, key)
	// A client that gave up has not learnt that the keepers are silent.
	if err == nil && ctx.Err() == nil {
		var f File
		if s != nil && !r.Withdrawn {
			f = fileOf(r, s)
		}
		l.polls.note(key, f, turn, began)
	}
	return r, s, err
}

// latest returns the record that stands for a key, which is nil if there is none.
// What we have stored answers when the keepers cannot, or are behind.
func (l *Library) latest(ctx context.Context, key string) (directory.Record, directory.Signed, error) {
	stored, _ := l.Store.Record(key) // with none, its body does not open
	ours, missing := directory.Signed(stored.Body).Decode()
	s, err := l.Directory.Resolve(ctx, key)
	theirs, _ := s.Decode()
	_, pinned := l.pinned(key) // if so, the old version answers until the new one is here
	switch {
	case missing == nil && (err != nil || ours.Signer.Equal(theirs.Signer) && ours.Version > theirs.Version):
		return ours, stored.Body, nil //nolint:nilerr // our own copy stands in for the keepers
	case err != nil && !errors.Is(err, directory.ErrUnknown):
		return directory.Record{}, nil, fmt.Errorf("look up %q: %w", strings.TrimPrefix(key, keyPrefix), err)
	case missing == nil && !stored.Own && theirs.File != ours.File && (!pinned || theirs.Withdrawn):
		err = l.Store.RemoveRecord(key)
	default:
		err = nil
	}
	return theirs, s, err
}

// Remember stores a name beside this router's copy of its file, if there is one,
// so that the name still works when the router is cut off.
func (l *Library) Remember(f File) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	_, err := l.Store.Record(keyPrefix + f.Name)
	if errors.Is(err, meshcache.ErrNotHeld) {
		err = l.Store.PutRecord(meshcache.Record{Key: keyPrefix + f.Name, File: f.ID, Body: f.signed})
	}
	if errors.Is(err, meshcache.ErrNotHeld) {
		return nil
	}
	return err
}

// List returns the mesh's files whose names have a prefix, in order, and whether
// that is all of them. What is blocked is left out.
func (l *Library) List(ctx context.Context, prefix string) (files []File, whole bool) {
	records, whole := l.Directory.List(ctx, keyPrefix+norm.NFC.String(prefix))
	files = make([]File, 0, len(records))
	for _, r := range records {
		if key, _ := keyOf(strings.TrimPrefix(r.Key, keyPrefix)); key == r.Key && l.blocks.refuse(key, r.File) == nil {
			files = append(files, fileOf(r, nil))
		}
	}
	return files, whole
}
