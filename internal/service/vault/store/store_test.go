package store_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, quota int64) *store.Store {
	t.Helper()
	s, err := store.Open(dir, quota, func(share.ID) {})
	must(t, err)
	return s
}

// A file is a version that needs 2 of 3 shares, with each share's blocks.
type file struct {
	*share.Manifest
	capability share.Capability
	shares     [3][][]byte
}

func newFile(t *testing.T, size int) (f file) {
	data := make([]byte, size)
	_, err := rand.NewChaCha8([32]byte{}).Read(data)
	must(t, err)
	f.capability = share.NewCapability()
	f.Manifest, err = f.capability.Split(bytes.NewReader(data), share.Scheme{Need: 2, Shares: 3}, 1<<32, 0, func(_ int64, blocks [][]byte) error {
		for i, block := range blocks {
			f.shares[i] = append(f.shares[i], block)
		}
		return nil
	})
	must(t, err)
	return f
}

// save stores one share's blocks as the share with an index.
func (f file) save(s *store.Store, blocks, index int, state store.State) error {
	w, err := s.Create(f.File, f.Version, 1)
	if err != nil {
		return err
	}
	defer w.Close()
	for _, block := range f.shares[blocks] {
		if err := w.Append(block); err != nil {
			return err
		}
	}
	return w.Finish(f.Manifest, index, state)
}

func names(t *testing.T, dir string) []string {
	paths, err := filepath.Glob(filepath.Join(dir, "v1", "*"))
	must(t, err)
	return paths
}

func TestASharesStateAndBlocksOutliveARestart(t *testing.T) {
	dir, f := t.TempDir(), newFile(t, 11*2*share.BlockSize)
	must(t, f.save(open(t, dir, 1<<20), 1, 1, store.Pending))
	for _, want := range []store.State{store.Pending, store.Valid} {
		s := open(t, dir, 0) // a smaller quota deletes nothing
		sh, err := s.Share(f.File, f.Version)
		if err != nil || sh.State != want || sh.Index != 1 || s.Usage() != (store.Usage{Bytes: f.Scheme.ShareSize(f.Size), Shares: 1}) {
			t.Fatalf("reopened %+v, with %+v: %v", sh, s.Usage(), err)
		}
		for stripe, block := range f.shares[1] {
			if b, err := s.Read(f.File, f.Version, int64(stripe)); err != nil || !bytes.Equal(b.Data, block) || f.Check(1, int64(stripe), b) != nil {
				t.Fatalf("block %d is wrong: %v", stripe, err)
			}
		}
		must(t, s.Commit(f.File, f.Version))
		must(t, s.Abandon(f.File, f.Version)) // too late
	}
}

func TestRefusedSharesLeaveNothing(t *testing.T) {
	dir, f := t.TempDir(), newFile(t, 100_000)
	s := open(t, dir, 120_000)
	must(t, f.save(s, 0, 0, store.Valid))
	before := s.Usage()
	for why, err := range map[string]error{
		"already holds":  f.save(s, 1, 1, store.Valid),
		"does not match": newFile(t, 10).save(s, 1, 2, store.Valid),
		"is full":        newFile(t, 150_000).save(s, 0, 0, store.Valid),
	} {
		if err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("got %v, want %q", err, why)
		}
	}
	if s.Usage() != before || len(names(t, dir)) != 1 {
		t.Errorf("%+v became %+v, in %v", before, s.Usage(), names(t, dir))
	}
}

func TestDamageCostsAShareAndNeverAWrongByte(t *testing.T) {
	dir, f := t.TempDir(), newFile(t, 70_000)
	must(t, f.save(open(t, dir, 1<<20), 2, 2, store.Valid))
	path := names(t, dir)[0]
	whole, err := os.ReadFile(path)
	must(t, err)
	rng := rand.New(rand.NewPCG(1, 0))
	for i := range 60 {
		at := []int{rng.IntN(len(whole)), len(whole) - 1 - rng.IntN(300), 0}[i%3]
		harmed := bytes.Clone(whole)
		harmed[at] ^= 1
		if i%2 == 0 {
			harmed = whole[:at]
		}
		must(t, os.WriteFile(path, harmed, 0o600))
		s, failures := open(t, dir, 1<<20), 0
		for stripe, block := range f.shares[2] {
			if b, err := s.Read(f.File, f.Version, int64(stripe)); err != nil {
				failures++
			} else if !bytes.Equal(b.Data, block) {
				t.Fatalf("damage at %d gave a wrong block", at)
			}
		}
		if sh, err := s.Share(f.File, f.Version); failures == 0 || err == nil && sh.State != store.Damaged {
			t.Fatalf("damage at %d went unnoticed", at)
		}
		must(t, f.save(s, 2, 2, store.Valid))
		if s.Usage().Bytes != f.Scheme.ShareSize(f.Size) || len(names(t, dir)) != 1 {
			t.Fatalf("after the repair there are %v, and %+v", names(t, dir), s.Usage())
		}
	}
}

func TestOpenClearsOnlyItsOwnLeftovers(t *testing.T) {
	dir, f := t.TempDir(), newFile(t, 10)
	w, err := open(t, dir, 1<<20).Create(f.File, f.Version, 1)
	must(t, err)
	defer w.Close()
	notes := filepath.Join(dir, "v1", "notes.txt")
	must(t, os.WriteFile(notes, nil, 0o600))

	must(t, os.Mkdir(filepath.Join(dir, "v2"), 0o700))
	if _, err := store.Open(dir, 0, nil); err == nil || !strings.Contains(err.Error(), "upgrade") || len(names(t, dir)) != 2 {
		t.Errorf("a newer folder gave %v, and now has %v", err, names(t, dir))
	}
	must(t, os.Remove(filepath.Join(dir, "v2")))
	open(t, dir, 0)
	if len(names(t, dir)) != 1 || names(t, dir)[0] != notes {
		t.Errorf("left %v", names(t, dir))
	}
}

func TestAShareIsLeavingWhileItsDropIsWeighed(t *testing.T) {
	s, f, needed := open(t, t.TempDir(), 1<<20), newFile(t, 10), errors.New("needed")
	must(t, f.save(s, 0, 0, store.Valid))
	leaving := func() bool { sh, err := s.Share(f.File, f.Version); must(t, err); return sh.Leaving }
	err := s.Drop(f.File, f.Version, func(store.Share) error {
		if !leaving() || s.Drop(f.File, f.Version, nil) == nil || !leaving() {
			t.Error("the share can be counted on, or dropped twice")
		}
		return needed
	})
	if !errors.Is(err, needed) || leaving() {
		t.Errorf("a refused drop gave %v", err)
	}
	must(t, s.Drop(f.File, f.Version, func(store.Share) error { return nil }))
	if s.Usage() != (store.Usage{}) {
		t.Errorf("after the drop there is %+v", s.Usage())
	}
}

func TestATombstoneKeepsSharesOut(t *testing.T) {
	dir, f := t.TempDir(), newFile(t, 10)
	s := open(t, dir, 1<<20)
	must(t, f.save(s, 0, 0, store.Valid))
	path := names(t, dir)[0]
	saved, err := os.ReadFile(path)
	must(t, err)
	tombstone, err := f.capability.Tombstone()
	must(t, err)
	must(t, s.Remove(tombstone))
	must(t, s.Remove(tombstone))
	must(t, os.WriteFile(path, saved, 0o600)) // as if a power cut had undone its deletion

	s = open(t, dir, 1<<20)
	if err := f.save(s, 0, 0, store.Valid); !errors.Is(err, store.ErrRemoved) || s.Usage() != (store.Usage{}) || len(names(t, dir)) != 1 {
		t.Errorf("storing it again gave %v, and there is %v", err, names(t, dir))
	}
}

// The folders in testdata are two of three holders' as format 1 wrote them. Every
// release must read them, with this capability.
func TestFormat1CanBeRead(t *testing.T) {
	c, err := share.ParseCapability("earshot-w1-w7fstnscj4tscq36xivokxg4z27reu53yqku3lgkars5n76aai23y2lehm")
	must(t, err)
	blocks := share.Stripe{}
	var m *share.Manifest
	for _, holder := range []string{"a", "b"} {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", holder))))
		s := open(t, dir, 0)
		shares, _ := s.Shares(c.ID())
		if len(shares) != 1 {
			t.Fatalf("holder %s has %d shares", holder, len(shares))
		}
		m, err = shares[0].Signed.Open(c.ID())
		must(t, err)
		b, err := s.Read(m.File, m.Version, 0)
		must(t, err)
		blocks[shares[0].Index] = b.Data
	}
	if got, err := c.ReadOnly().NewJoiner(m).Join(0, blocks); err != nil || string(got) != "Kept in format 1.\n" {
		t.Errorf("read %q: %v", got, err)
	}
}
