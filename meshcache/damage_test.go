package meshcache

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/disktest"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
	"github.com/earshot-mesh/earshot/meshcache/internal/journal"
)

// told returns the folder after the story: as a kill leaves it, and as Close does.
func told(t *testing.T) (killed, closed disktest.Image, may map[string][]ID) {
	dir, s := t.TempDir(), story{may: map[string][]ID{}}
	var err error
	s.Store, err = Open(dir, roomy)
	must(t, err)
	_, err = s.Tidy(t.Context())
	must(t, err)
	s.tell()
	s.publish("late", "in the log alone")
	_, err = s.UnpinUnclaimed()
	must(t, errors.Join(err, s.Sync(), errors.Join(s.errs...)))
	killed, err = disktest.Read(dir)
	must(t, errors.Join(err, s.Close()))
	closed, err = disktest.Read(dir)
	must(t, err)
	return killed, closed, s.may
}

var harms = map[string]func([]byte) []byte{
	"missing": nil,
	"empty":   func([]byte) []byte { return nil },
	"halved":  func(b []byte) []byte { return b[:len(b)/2] },
	"clipped": func(b []byte) []byte { return b[:len(b)-1] },
	"zeroed":  func(b []byte) []byte { return make([]byte, len(b)) },
}

func TestAnyOneFileIsLost(t *testing.T) {
	killed, closed, may := told(t)
	for end, whole := range map[string]disktest.Image{"killed": killed, "closed": closed} {
		for path, data := range whole {
			for name, harm := range harms {
				if len(data) == 0 {
					continue
				}
				image := maps.Clone(whole)
				delete(image, path)
				if harm != nil {
					image[path] = harm(data)
				}
				t.Run(end+path+"/"+name, func(t *testing.T) {
					must(t, restart(t, image, func(s *Store) error {
						if !strings.HasPrefix(path, "/files/") {
							// What has been repaired must serve for the next loss.
							err := errors.Join(kept(s, may), s.Sync())
							again, _ := disktest.Read(s.loader.folder.dir)
							delete(again, "/"+catalogFile)
							return errors.Join(err, restart(t, again, func(s *Store) error { return kept(s, may) }))
						}
						r, err := s.Check(t.Context(), true)
						if len(r.Faults) != 1 || !strings.Contains(path, r.Faults[0].File.String()) {
							return fmt.Errorf("the check gave %+v: %w", r, err)
						}
						return err
					}))
				})
			}
		}
	}
}

func TestALostCatalogGetsItsCopiesBack(t *testing.T) {
	_, image, _ := told(t)
	list := func() (copies []string) {
		must(t, restart(t, image, func(s *Store) error {
			return s.Each(ID{}, func(c Copy) bool {
				copies = append(copies, fmt.Sprint(c.ID, c.Size, c.Bytes, c.Complete, c.Pinned, c.Class, c.Via))
				return true
			})
		}))
		return copies
	}
	before := list()
	delete(image, "/"+catalogFile)
	if after := list(); !slices.Equal(before, after) || len(after) != 7 {
		t.Errorf("had %q\nhas %q", before, after)
	}
}

// Opening reads few of the catalog's pages, so some damage shows only in use.
func TestAnyPageOfTheCatalogIsLost(t *testing.T) {
	_, whole, may := told(t)
	for at := 0; at < len(whole["/"+catalogFile]); at += 4096 {
		image := maps.Clone(whole)
		image["/"+catalogFile] = bytes.Clone(whole["/"+catalogFile])
		clear(image["/"+catalogFile][at:][:4096])
		dir := t.TempDir()
		must(t, image.Write(dir))
		s, err := Open(dir, roomy)
		must(t, err)
		if kept(s, may) != nil {
			must(t, s.Sync())
		}
		must(t, errors.Join(kept(s, may), s.Close()))
	}
}

func TestCheckFolder(t *testing.T) {
	killed, closed, may := told(t)
	for _, c := range []struct {
		image         disktest.Image
		path, problem string
	}{
		{closed, "", ""},
		{killed, "", ""},
		{closed, catalogFile, "catalog"},
		{killed, journalFile, "journal"},
		{closed, extent.Tree(filesDir).Of(cachedFiles[0].id).Path(0), "cached copy"},
	} {
		dir, image := t.TempDir(), maps.Clone(c.image)
		if data := image["/"+c.path]; c.path != "" {
			image["/"+c.path] = data[:len(data)/2]
		}
		must(t, image.Write(dir))
		for _, repair := range []bool{false, true} {
			r, err := CheckFolder(t.Context(), dir, repair)
			must(t, err)
			wrong := func(f Fault) bool { return f.Mended != repair || !strings.Contains(f.Problem, c.problem) }
			if len(r.Faults) != min(len(c.path), 1) || slices.ContainsFunc(r.Faults, wrong) {
				t.Errorf("with %q cut short, repair %v gave %+v", c.path, repair, r)
			}
			if now, _ := disktest.Read(dir); !repair && !maps.EqualFunc(now, image, bytes.Equal) {
				t.Errorf("with %q cut short, looking changed the folder", c.path)
			}
		}
		s, err := Open(dir, roomy)
		must(t, err)
		if _, err := CheckFolder(t.Context(), dir, false); !errors.Is(err, ErrInUse) {
			t.Errorf("a folder in use gave %v", err)
		}
		must(t, errors.Join(kept(s, may), undamaged(t, s), s.Close()))
	}
}

func TestCheckGoesByTheProof(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	c, err := s.Publish(strings.NewReader("lesson"))
	must(t, err)
	b, err := s.Read(c.ID, 0, make([]byte, BufferSize))
	must(t, err)
	_, err = s.reader.extents.Of(c.ID).Write(0, b.Proof(), []byte("lessen")) // with a valid checksum
	must(t, err)
	r, err := s.Check(t.Context(), true)
	must(t, err)
	wanting, err := s.Wanting(ID{})
	must(t, err)
	if _, err := s.Read(c.ID, 0, make([]byte, BufferSize)); !errors.Is(err, ErrNotHeld) || len(r.Faults) != 1 || len(wanting) != 1 {
		t.Errorf("reading gave %v after %+v, and %d copies are wanting", err, r, len(wanting))
	}
}

func TestARepairedChunkCountsAfterAKill(t *testing.T) {
	s := story{Store: open(t, t.TempDir()), may: map[string][]ID{}}
	defer s.Close()
	s.pin("pin", pinnedFile)
	must(t, errors.Join(s.reader.strike(pinnedFile.id, 0), s.Sync()))
	s.fill(pinnedFile, Decision{})
	image, err := disktest.Read(s.loader.folder.dir)
	must(t, errors.Join(err, survives(t, image, s.may)))
}

func TestTheJournalStaysShort(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	for range 40 {
		must(t, errors.Join(s.PutRecord(Record{Key: "name", Own: true, Body: make([]byte, journal.Slack/8)}), s.Sync()))
	}
	if info, err := os.Stat(s.loader.folder.path(journalFile)); err != nil || info.Size() > journal.Slack {
		t.Errorf("the journal is %+v: %v", info, err)
	}
}

func TestANewerFolderIsRefusedUntouched(t *testing.T) {
	killed, _, _ := told(t)
	byMark, byCatalog := maps.Clone(killed), maps.Clone(killed)
	byMark["/"+formatFile] = []byte("2\n")
	byCatalog["/"+catalogFile] = bytes.Clone(killed["/"+catalogFile])
	byCatalog["/"+catalogFile][63] = 2
	delete(byCatalog, "/"+formatFile)
	for _, image := range []disktest.Image{byMark, byCatalog, {"/": nil, "/" + formatFile: []byte("2\n")}} {
		dir := t.TempDir()
		must(t, image.Write(dir))
		_, opening := Open(dir, roomy)
		_, repairing := CheckFolder(t.Context(), dir, true)
		for _, err := range []error{opening, repairing} {
			if err == nil || !strings.Contains(err.Error(), "format 2, from a newer Earshot") {
				t.Errorf("got %v", err)
			}
		}
		if now, _ := disktest.Read(dir); !maps.EqualFunc(now, image, bytes.Equal) {
			t.Error("the folder has changed")
		}
	}
}
