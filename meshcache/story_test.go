package meshcache

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/test/disktest"
)

var roomy = Options{Size: 3 * minCharge, PinQuota: 1 << 20}

// A story uses a Store as the library and the engine do, and goes on after errors.
type story struct {
	*Store
	// may has, for each name and pin, the file that was last acknowledged and
	// those that have been tried since. The zero ID stands for none.
	may  map[string][]ID
	errs []error
	// mu guards may for a disk's hook. The race detector cannot see that the story
	// stands still while that runs.
	mu sync.Mutex
}

func (s *story) promised() map[string][]ID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.may)
}

func (s *story) allow(key string, ids ...ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.may[key] = ids
}

func (s *story) ok(err error) bool {
	if err != nil {
		s.errs = append(s.errs, err)
	}
	return err == nil
}

func (s *story) point(key string, id ID, change func() error) bool {
	if s.may[key] == nil {
		s.allow(key, ID{})
	}
	s.allow(key, append(slices.Clone(s.may[key]), id)...)
	if !s.ok(change()) || !s.ok(s.Sync()) {
		return false
	}
	s.allow(key, id)
	return true
}

func (s *story) publish(name, text string) ID {
	c, err := s.Publish(strings.NewReader(text))
	if s.ok(err) {
		s.point(name, c.ID, func() error { return s.PutRecord(Record{Key: name, File: c.ID, Own: true, Body: c.ID[:]}) })
	}
	return c.ID
}

func (s *story) fill(f *modelFile, d Decision) bool {
	fill, err := s.Fill(f.id, 0, Requested, d)
	if !s.ok(err) {
		return false
	}
	defer fill.Close()
	for chunk, b := range f.blocks {
		if !s.ok(fill.Put(uint32(chunk), b)) {
			return false
		}
	}
	return true
}

func (s *story) pin(key string, f *modelFile) {
	if s.fill(f, Decision{Pinned: true}) && s.ok(s.Sync()) {
		s.point(key, f.id, func() error { return s.PutPin(key, f.id) })
	}
}

func streamed(size int) *modelFile {
	stream := content.NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 0, int64(size))
	f := &modelFile{id: stream.ID()}
	for data := range slices.Chunk(bytes.Repeat([]byte{byte(size)}, size), chunkSize) {
		chunk := uint32(len(f.blocks))
		f.blocks = append(f.blocks, stream.Seal(chunk, data, chunk == content.Chunks(int64(size))-1))
	}
	return f
}

var (
	pinnedFile, unpinnedFile = streamed(chunkSize + 1), streamed(9)
	cachedFiles              = []*modelFile{streamed(1), streamed(2), streamed(3), streamed(4), streamed(5)}
)

func (s *story) tell() {
	cache := func(files ...*modelFile) {
		for _, f := range files {
			s.fill(f, Decision{Outbids: 1})
		}
	}
	s.publish("lesson", strings.Repeat("lesson", chunkSize/5))
	cache(cachedFiles[:3]...)
	s.pin("pin/kept", pinnedFile)
	cache(cachedFiles[3:]...) // which evict
	s.pin("pin/dropped", unpinnedFile)
	old := s.publish("news", "Monday")
	s.syncer.journal.MarkStale() // as if it had grown
	if s.point("news", ID{}, func() error { return s.RemoveRecord("news") }) && old != (ID{}) {
		s.ok(s.Remove(old))
	}
	s.publish("news", "Tuesday")
	s.point("pin/dropped", ID{}, func() error { return s.RemovePin("pin/dropped") })
	cache(cachedFiles[0])
}

// pointed returns the files that a Store's names and pins point at.
func pointed(s *Store) (map[string]ID, error) {
	all, err := s.Pins()
	return all, errors.Join(err, s.EachRecord(func(r Record) bool { all[r.Key] = r.File; return true }))
}

// kept returns an error unless a Store has kept its promises.
func kept(s *Store, may map[string][]ID) error {
	all, err := pointed(s)
	if err != nil {
		return err
	}
	for key, ids := range may {
		if !slices.Contains(ids, all[key]) {
			return fmt.Errorf("%s points at %.8s, and not at one of %.8s", key, all[key], ids)
		}
	}
	buf := make([]byte, BufferSize)
	for key, id := range all {
		c, err := s.Get(id)
		for chunk := uint32(0); err == nil && chunk < c.Chunks(); chunk++ {
			var b Block
			b, err = s.Read(id, chunk, buf)
			if err == nil {
				err = b.Verify(id, chunk)
			}
		}
		if err != nil || !c.Complete || !c.Pinned {
			return fmt.Errorf("%s has the copy %+v: %w", key, c, err)
		}
	}
	return nil
}

// restart opens an image as the daemon would, and gives the Store to use.
func restart(t *testing.T, image disktest.Image, use func(*Store) error) error {
	d := disktest.New(t)
	err := image.Write(d.Dir)
	d.Run(working, func() {
		var s *Store
		s, err = Open(d.Dir, roomy)
		if err != nil {
			return
		}
		_, unpinning := s.UnpinUnclaimed()
		_, tidying := s.Tidy(t.Context())
		err = errors.Join(unpinning, tidying, use(s), s.Close())
	})
	return err
}

// undamaged returns an error if a Store has damage, or anything that it should not.
func undamaged(t *testing.T, s *Store) error {
	all, err := pointed(s)
	var pinned int64
	for _, id := range all {
		c, _ := s.Get(id)
		pinned += c.Bytes
	}
	r, checking := s.Check(t.Context(), false)
	if u := s.Usage(); len(r.Faults) > 0 || r.Stray > 0 || u.Trouble != "" || u.free() < 0 || u.Pinned != pinned {
		return fmt.Errorf("the check gave %+v, and %d bytes are pinned of %+v", r, pinned, u)
	}
	return errors.Join(err, checking)
}
