package meshcache

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/disktest"
)

// endure checks a Store whose disk fails with an error, and then works again.
func endure(t *testing.T, s *story, errno syscall.Errno, restore func()) {
	s.errs = nil
	s.fill(streamed(10), Decision{Outbids: 1})
	_ = s.Sync() // it fails if there was anything to save
	_, err := s.Publish(strings.NewReader("refused"))
	shelf, _ := s.Shelf(1)
	if len(s.errs) != 1 || !errors.Is(s.errs[0], ErrFull) || !errors.Is(err, errno) || s.Usage().Trouble == "" || shelf.Capacity != 0 {
		t.Errorf("a chunk gave %v and an upload %v, with %+v and %+v", s.errs, err, s.Usage(), shelf)
	}
	s.errs = nil
	if errno != syscall.ENODEV {
		s.ok(kept(s.Store, s.may))
		if _, err := s.Get(cachedFiles[0].id); err != nil {
			t.Error("a cached copy is not served:", err)
		}
	}
	restore()
	s.ok(s.Sync())
	s.fill(streamed(11), Decision{Outbids: 1})
	_, err = s.Tidy(t.Context())
	if err := errors.Join(err, errors.Join(s.errs...), kept(s.Store, s.may), undamaged(t, s.Store), s.Close()); err != nil {
		t.Error("once the disk works:", err)
	}
}

func TestTheDiskFailsAndComesBack(t *testing.T) {
	killed, closed, may := told(t)
	for _, errno := range []syscall.Errno{syscall.ENOSPC, syscall.EROFS, syscall.EIO} {
		for when, image := range map[string]disktest.Image{"in use": closed, "after a stop": closed, "after a kill": killed} {
			t.Run(errno.Error()+" "+when, func(t *testing.T) {
				d, s := disktest.New(t), &story{may: may}
				must(t, image.Write(d.Dir))
				failing := make(chan syscall.Errno, 1)
				var now syscall.Errno
				if when != "in use" {
					now = errno
				}
				d.Run(func(disktest.Call) syscall.Errno {
					select {
					case now = <-failing:
					default:
					}
					return now
				}, func() {
					var err error
					s.Store, err = Open(d.Dir, roomy)
					if err != nil {
						t.Error(err)
						return
					}
					failing <- errno
					s.Hit(pinnedFile.id)
					endure(t, s, errno, func() { failing <- 0 })
				})
			})
		}
	}
}

func TestTheFolderGoesAndComesBack(t *testing.T) {
	_, image, may := told(t)
	dir, s := t.TempDir()+"/data", &story{may: may}
	must(t, image.Write(dir))
	var err error
	s.Store, err = Open(dir, roomy)
	must(t, errors.Join(err, os.Rename(dir, dir+".away")))
	if _, err := s.Read(pinnedFile.id, 0, make([]byte, BufferSize)); !errors.Is(err, syscall.ENODEV) {
		t.Errorf("reading gave %v", err)
	}
	endure(t, s, syscall.ENODEV, func() { must(t, os.Rename(dir+".away", dir)) })
}

func TestAnOutdatedRecordGoesThoughTheDiskFails(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	c, err := s.Publish(strings.NewReader("old"))
	must(t, errors.Join(err, s.PutRecord(Record{Key: "name", File: c.ID, Body: []byte("old")}), s.Sync()))
	s.syncer.catalog.Fail(syscall.EROFS)
	must(t, s.RemoveRecord("name"))
	for range 2 {
		if _, err := s.Record("name"); !errors.Is(err, ErrNotHeld) {
			t.Errorf("got %v", err)
		}
		must(t, s.Sync())
	}
}

func TestAnUnreadableCatalogIsNotAnEmptyOne(t *testing.T) {
	dir := t.TempDir()
	s, err := newStore(dir, roomy)
	must(t, err)
	must(t, s.loader.folder.prepare())
	defer s.loader.close()
	for _, unreadable := range []bool{false, true} {
		if unreadable {
			must(t, os.Symlink("catalog.db", dir+"/catalog.db")) // a loop, so that even root cannot open it
		}
		must(t, s.loader.openReadOnly(syscall.EROFS))
		_, copyErr := s.Get(ID{1})
		_, recordErr := s.Record("name/a")
		for _, err := range []error{copyErr, recordErr} {
			if errors.Is(err, ErrNotHeld) == unreadable || errors.Is(err, syscall.ELOOP) != unreadable {
				t.Errorf("when unreadable is %v, a look-up gave %v", unreadable, err)
			}
		}
	}
}
