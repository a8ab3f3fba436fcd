package catalog

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T) *Catalog {
	c := New(filepath.Join(t.TempDir(), "catalog.db"))
	must(t, c.Open())
	t.Cleanup(func() { c.Close() })
	return c
}

func TestOnlyWhatIsCommittedStays(t *testing.T) {
	c := open(t)
	want := Copy{ID: content.ID{1}, Size: 2, Bytes: 3, Pinned: true, Class: 4, Via: 5, Worth: 6, Have: []byte{7}, Used: 8, Bonus: 9, Uses: 10}
	must(t, errors.Join(c.PutCopy(want, 0), c.Commit()))
	_, err := c.SyncLog()
	must(t, errors.Join(err, c.Checkpoint(new(sync.Mutex)), c.PutCopy(Copy{ID: content.ID{2}}, 0)))
	for _, reopen := range []func() error{c.Open, c.OpenReadOnly} {
		generation := c.Generation()
		must(t, reopen())
		if got, err := c.CopiesAfter(content.ID{}); err != nil || !reflect.DeepEqual(got, []Copy{want}) || c.Generation() == generation {
			t.Errorf("got %+v, %v", got, err)
		}
	}
	if version := StoredVersion(c.path); version != Version {
		t.Errorf("the version is %d", version)
	}
}

func TestAfterAnErrorItOnlyReads(t *testing.T) {
	c := open(t)
	must(t, c.PutPin("key", content.ID{1}))
	c.Fail(syscall.EIO)
	c.Fail(syscall.ENOSPC)
	pins, err := c.Pins()
	if len(pins) != 1 || err != nil || !errors.Is(c.DeletePin("key"), syscall.EIO) || !errors.Is(c.Commit(), syscall.EIO) {
		t.Errorf("it has %v, %v, and the error %v", pins, err, c.Err())
	}
	must(t, errors.Join(c.Open(), c.PutPin("key", content.ID{1})))
}

func TestOpenTellsDamageFromUse(t *testing.T) {
	c := open(t)
	if err := New(c.path).Open(); !errors.Is(err, ErrInUse) {
		t.Errorf("a second opening gave %v", err)
	}
	must(t, errors.Join(c.Close(), os.WriteFile(c.path, bytes.Repeat([]byte("junk"), 2048), 0o600)))
	if err := c.Open(); !errors.Is(err, ErrDamaged) {
		t.Errorf("junk gave %v", err)
	}
	must(t, errors.Join(c.Delete(), c.Open()))
	if rebuilding, err := c.Rebuilding(); err != nil || !rebuilding {
		t.Errorf("a new catalog is not rebuilding: %v", err)
	}
}

func TestEvictionGoesByGradeAndThenUse(t *testing.T) {
	c := open(t)
	must(t, errors.Join(
		c.Commit(),
		c.PutCopyLazily(Copy{ID: content.ID{1}, Class: 1, Used: 1}, 2),
		c.PutCopyLazily(Copy{ID: content.ID{2}, Class: 1, Used: 3}, 1),
		c.PutCopyLazily(Copy{ID: content.ID{3}, Class: 1, Used: 2}, 1),
		c.PutCopyLazily(Copy{ID: content.ID{4}, Class: 1, Pinned: true}, 0),
		c.PutCopyLazily(Copy{ID: content.ID{5}, Class: 2}, 0),
	))
	var order []byte
	must(t, c.Evictable(1, func(row Copy) bool {
		order = append(order, row.ID[0])
		return true
	}))
	if !bytes.Equal(order, []byte{3, 2, 1}) || c.Dirty() {
		t.Errorf("the order is %v; dirty: %v", order, c.Dirty())
	}
}

func TestPinnedCopiesAreMatchedWithTheirReasons(t *testing.T) {
	c := open(t)
	whole, partial, unpinned, gone, orphan := content.ID{1}, content.ID{2}, content.ID{3}, content.ID{4}, content.ID{5}
	must(t, errors.Join(
		c.PutCopy(Copy{ID: whole, Pinned: true, Complete: true}, 0), c.PutPin("whole", whole),
		c.PutCopy(Copy{ID: partial, Pinned: true}, 0), c.PutPin("partial", partial),
		c.PutCopy(Copy{ID: unpinned, Complete: true}, 0), c.PutPin("unpinned", unpinned), c.PutPin("twice", unpinned),
		c.PutRecord(Record{Key: "gone", File: gone, Own: true}),
		c.PutCopy(Copy{ID: orphan, Pinned: true, Complete: true}, 0), c.PutRecord(Record{Key: "cached", File: orphan}),
		c.PutRecord(Record{Key: "withdrawn", Own: true}),
	))
	if got, err := c.UnpinnedWithReasonAfter(content.ID{}); err != nil || !slices.Equal(got, []content.ID{unpinned, gone}) {
		t.Errorf("unpinned with a reason: %v, %v", got, err)
	}
	if got, err := c.PinnedWithoutReason(); err != nil || len(got) != 1 || got[0].ID != orphan {
		t.Errorf("pinned without a reason: %v, %v", got, err)
	}
	got := map[content.ID]bool{}
	must(t, c.EachUnfulfilled(func(id content.ID, own bool) { got[id] = own }))
	if !reflect.DeepEqual(got, map[content.ID]bool{partial: false, unpinned: false, gone: true}) {
		t.Errorf("unfulfilled: %v", got)
	}
}
