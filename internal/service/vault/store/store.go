// Package store keeps the shares that one router holds, apart from its cache.
//
// A share is one file that describes itself, so there is no index to lose. It is
// written under a temporary name, synced, and only then renamed; its name says
// whether its version has been committed.
//
// The Store lists the shares in memory, and a Writer takes in a new one. A block here is
// a share's block, as package share defines it.
package store

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// Limits.
const (
	// MaxShares is the most shares on one router.
	MaxShares = 4096
	// MaxVersions is the most versions of one file, which an update in progress
	// and slow readers of older ones keep.
	MaxVersions = 8
	// maxTombstones is how many removals are remembered. The oldest goes first.
	maxTombstones = 1024
)

// format is in the name of the folder, where no damage can change it.
const format = 1

// Errors of the Store.
var (
	ErrFull    = errors.New("its vault is full")
	ErrNotHeld = errors.New("it does not hold that share")
	ErrRemoved = errors.New("the file has been removed")
)

// A State is what a share is good for. The numbers are part of the protocol.
type State uint8

// The states.
const (
	// Pending shares are durable, but their writer may yet fail.
	Pending State = iota
	// Valid shares have been committed.
	Valid
	// Damaged shares have a block that fails its check. They serve their other blocks
	// until they are rebuilt.
	Damaged
)

// A Share is a share that the Store holds, or a tombstone.
type Share struct {
	*share.Manifest
	Index int
	State State
	// Stored is when it came, or when the Store was opened.
	Stored time.Time
	// Leaving is set while Drop asks whether it may go.
	Leaving bool
}

// A Store is safe for concurrent use.
type Store struct {
	dir     string
	quota   int64
	changed func(share.ID)

	// disk orders changes of names, and is held through their syncs. Mu is not,
	// so that reading never waits for flash.
	disk       sync.Mutex
	tombstones []share.ID // the oldest first

	mu     sync.Mutex
	files  map[share.ID][]*Share // by version, so that a tombstone comes first
	serial uint64
	usage  Usage
}

// Usage is how full a Store is.
type Usage struct {
	// Bytes counts shares that are still arriving too.
	Bytes  int64
	Shares int
}

// Open reads the shares under dir, which is made when the first one comes. It
// deletes those that were cut off or cannot be told apart, for the mesh to rebuild.
// Changed is told of each file whose shares change, and must not call the Store.
func Open(dir string, quota int64, changed func(share.ID)) (*Store, error) {
	formats, _ := os.ReadDir(dir)
	for _, e := range formats {
		if n, _ := strconv.Atoi(strings.TrimPrefix(e.Name(), "v")); n > format {
			return nil, fmt.Errorf("%s has shares in format %d, and this release knows only %d: upgrade Earshot", dir, n, format)
		}
	}
	s := &Store{dir: filepath.Join(dir, fmt.Sprint("v", format)), quota: quota, changed: changed, files: map[share.ID][]*Share{}}
	// A folder that cannot be read costs its shares, which the mesh rebuilds, and
	// not the daemon. The next write to it names the cause.
	entries, _ := os.ReadDir(s.dir)
	written := map[share.ID]time.Time{}
	for _, e := range entries {
		path := filepath.Join(s.dir, e.Name())
		sh, modified, err := load(path)
		if errors.Is(err, errIncomplete) {
			os.Remove(path)
		}
		if err != nil {
			continue
		}
		s.add(sh)
		if sh.Removed {
			s.tombstones = append(s.tombstones, sh.File)
			written[sh.File] = modified
		}
	}
	slices.SortFunc(s.tombstones, func(a, b share.ID) int { return written[a].Compare(written[b]) })
	for _, id := range s.tombstones {
		s.purge(s.files[id][0].Manifest) // the power may have gone half-way
	}
	return s, nil
}

// Usage returns how full the Store is.
func (s *Store) Usage() Usage {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.usage
}

// Files returns the files of which there is a share or a tombstone.
func (s *Store) Files() []share.ID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.files))
}

// Shares returns those of a file, and a number that rises whenever they change.
func (s *Store) Shares(id share.ID) (shares []Share, serial uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sh := range s.files[id] {
		shares = append(shares, *sh)
	}
	return shares, s.serial
}

// edit changes a share, if it is held, and returns it as it was before.
func (s *Store) edit(id share.ID, v share.Version, change func(*Share)) (Share, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sh := range s.files[id] {
		if was := *sh; sh.Version == v && !sh.Removed {
			change(sh)
			if sh.State != was.State {
				s.touch(id)
			}
			return was, nil
		}
	}
	return Share{}, ErrNotHeld
}

// Share returns the share of a version. It reads no disk, so its only error is ErrNotHeld.
func (s *Store) Share(id share.ID, v share.Version) (Share, error) {
	return s.edit(id, v, func(*Share) {})
}

// add puts a share in the place of any of its version.
func (s *Store) add(sh *Share) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forget(sh.File, sh.Version)
	s.files[sh.File] = append(s.files[sh.File], sh)
	slices.SortFunc(s.files[sh.File], func(a, b *Share) int { return cmp.Compare(a.Version, b.Version) })
	s.count(sh, 1)
}

func (s *Store) forget(id share.ID, v share.Version) {
	if i := slices.IndexFunc(s.files[id], func(sh *Share) bool { return sh.Version == v }); i >= 0 {
		s.count(s.files[id][i], -1)
		s.files[id] = slices.Delete(s.files[id], i, i+1)
		if len(s.files[id]) == 0 {
			delete(s.files, id)
		}
	}
}

func (s *Store) count(sh *Share, sign int) {
	s.touch(sh.File)
	if !sh.Removed {
		s.usage.Shares += sign
		s.usage.Bytes += int64(sign) * sh.Scheme.ShareSize(sh.Size)
	}
}

func (s *Store) touch(id share.ID) {
	s.serial++
	s.changed(id)
}
