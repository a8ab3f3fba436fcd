package meshcache

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
)

const chunkSize = content.ChunkSize

var limits = Options{Size: 6 * chunkSize, PinQuota: 3 * chunkSize}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, limits)
	must(t, err)
	return s
}

// A modelFile is what a Store should hold of a file of whole chunks.
type modelFile struct {
	id     ID
	blocks []Block
	class  Class
	held   map[uint32]bool
}

// modelFiles returns files whose worth is their index.
func modelFiles() (files []*modelFile) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	for n := range uint32(7) {
		chunks := 1 + n%3
		stream := content.NewStream(key, n, int64(chunks)*chunkSize)
		f := &modelFile{id: stream.ID(), class: Optional, held: map[uint32]bool{}}
		if n == 2 {
			f.class = Demand
		}
		for i := range chunks {
			f.blocks = append(f.blocks, stream.Seal(i, bytes.Repeat([]byte{byte(n<<4 | i)}, chunkSize), i == chunks-1))
		}
		files = append(files, f)
	}
	return files
}

// modelPut reports whether file n gets a chunk, evicting cheaper optional copies.
func modelPut(files []*modelFile, n int, chunk uint32) bool {
	full := func() bool {
		var used int64
		for _, f := range files {
			used += int64(len(f.held)) * chunkSize
		}
		return !files[n].held[chunk] && used == limits.Size
	}
	for _, f := range files[:n] {
		if full() && f.class == Optional {
			clear(f.held)
		}
	}
	if full() {
		return false
	}
	files[n].held[chunk] = true
	return true
}

func (f *modelFile) check(t *testing.T, s *Store, buf []byte) {
	t.Helper()
	c, _ := s.Get(f.id)
	held := map[uint32]bool{}
	for i, want := range f.blocks {
		if b, err := s.Read(f.id, uint32(i), buf); err == nil && bytes.Equal(b, want) {
			held[uint32(i)] = true
		} else if !errors.Is(err, ErrNotHeld) {
			t.Fatalf("chunk %d has wrong bytes, or %v", i, err)
		}
	}
	if !maps.Equal(held, f.held) || int(c.Chunks()) != len(held) || c.Complete != (len(held) == len(f.blocks)) {
		t.Fatalf("read chunks %v of %+v, want %v", held, c, f.held)
	}
}

func TestStoreFollowsAModel(t *testing.T) {
	dir, files, random, buf := t.TempDir(), modelFiles(), rand.New(rand.NewPCG(1, 2)), make([]byte, BufferSize)
	s := open(t, dir)
	defer func() { must(t, s.Close()) }()
	pinned, err := s.Publish(strings.NewReader("pinned"))
	must(t, err)
	for step := range 150 {
		n := random.IntN(len(files))
		f, chunk := files[n], random.Uint32N(uint32(len(files[n].blocks)))
		switch op := random.IntN(20); {
		case op == 0:
			must(t, s.Close())
			s = open(t, dir)
		case op < 3 && len(f.held) > 0:
			must(t, s.Remove(f.id))
			clear(f.held)
		case op < 6 && f.held[chunk]:
			path, offset := s.reader.extents.Of(f.id).Slot(chunk)
			data, err := os.ReadFile(path)
			must(t, err)
			data[offset+extent.DataOffset+random.Int64N(chunkSize)] ^= 1
			must(t, os.WriteFile(path, data, 0o600))
			if _, err := s.Read(f.id, chunk, buf); !errors.Is(err, ErrNotHeld) || s.Usage().Damaged == 0 {
				t.Fatalf("step %d: a damaged chunk gave %v", step, err)
			}
			delete(f.held, chunk)
		default:
			fill, err := s.Fill(f.id, 0, Requested, Decision{Class: f.class, Worth: float64(n), Outbids: float64(n)})
			must(t, err)
			if err := fill.Put(chunk, f.blocks[chunk]); modelPut(files, n, chunk) != (err == nil) {
				t.Fatalf("step %d: Put gave %v", step, err)
			}
			fill.Close()
		}
		u := s.Usage()
		for _, f := range files {
			f.check(t, s, buf)
			u.Optional -= int64(len(f.held)) * chunkSize
		}
		b, err := s.Read(pinned.ID, 0, buf)
		must(t, err)
		if b.Verify(pinned.ID, 0) != nil || u.Optional+u.Demand != 0 || u.Pinned != minCharge {
			t.Fatalf("step %d: the pinned file is harmed, or the usage is wrong: %+v", step, s.Usage())
		}
	}
}

func TestAFailedUploadHarmsNothing(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	zeros := func(n int) io.Reader { return bytes.NewReader(make([]byte, n)) }
	_, err := s.Publish(zeros(chunkSize))
	must(t, err)
	before := s.Usage()
	for want, r := range map[error]io.Reader{
		ErrQuota:            zeros(2*chunkSize + 1),
		io.ErrUnexpectedEOF: io.MultiReader(zeros(chunkSize+1), iotest.ErrReader(io.ErrUnexpectedEOF)),
	} {
		_, err := s.Publish(r)
		if left, _ := os.ReadDir(s.publisher.incoming); !errors.Is(err, want) || s.Usage() != before || len(left) > 0 {
			t.Errorf("want %v; got %v, %+v and leftovers %v", want, err, s.Usage(), left)
		}
	}
	_, err = s.Publish(zeros(2 * chunkSize))
	must(t, err)
}

func TestOpenRefuses(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "odd ?#% name")
	refused := func(want string) {
		t.Helper()
		if _, err := Open(dir, limits); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	s := open(t, dir)
	refused("another Earshot")
	must(t, os.Remove(filepath.Join(dir, catalogFile)))
	refused("another Earshot")
	must(t, s.Close())
}
