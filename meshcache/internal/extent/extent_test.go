package extent

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

const fileSize = (Slots + 2) * content.ChunkSize

var stream = content.NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 0, fileSize)

func block(chunk uint32) content.Block {
	return stream.Seal(chunk, bytes.Repeat([]byte{byte(chunk)}, content.ChunkSize), chunk == Slots+1)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// written returns a tree that has some chunks of the stream.
func written(t *testing.T, chunks ...uint32) (Tree, Set) {
	tree := Tree(t.TempDir())
	set := tree.Of(stream.ID())
	for _, chunk := range chunks {
		b := block(chunk)
		_, err := set.Write(chunk, b.Proof(), b.Data())
		must(t, err)
	}
	return tree, set
}

func TestOnlyWhatWasWrittenReads(t *testing.T) {
	_, set := written(t, 1, Slots)
	for chunk, want := range map[uint32]error{0: ErrDamaged, 1: nil, 2: ErrDamaged, Slots: nil, 2 * Slots: ErrDamaged} {
		b, err := set.Verify(stream.ID(), chunk, make([]byte, SlotSize))
		if !errors.Is(err, want) || (err == nil) != bytes.Equal(b, block(chunk)) {
			t.Errorf("chunk %d gave %d bytes and %v", chunk, len(b), err)
		}
	}
}

func TestAnyPartOfASlotIsChecked(t *testing.T) {
	for _, at := range []int{1, 4, 9, DataOffset - 1, DataOffset, SlotSize - 1} {
		_, set := written(t, 0)
		data, err := os.ReadFile(set.Path(0))
		must(t, err)
		data[at] ^= 1
		must(t, os.WriteFile(set.Path(0), data, 0o600))
		if _, err := set.Read(0, make([]byte, SlotSize)); !errors.Is(err, ErrDamaged) {
			t.Errorf("a flipped bit in byte %d gave %v", at, err)
		}
	}
}

func TestAProofMayComeLater(t *testing.T) {
	_, set := written(t)
	b, buf := block(3), make([]byte, SlotSize)
	_, err := set.Write(3, nil, b.Data())
	must(t, err)
	if _, err := set.Read(3, buf); !errors.Is(err, ErrDamaged) {
		t.Errorf("with no proof, it gave %v", err)
	}
	must(t, set.AddProof(3, b.Proof()))
	_, err = set.Verify(stream.ID(), 3, buf)
	must(t, err)
}

func TestATreeIsFoundAgain(t *testing.T) {
	tree, set := written(t, 0, 2, Slots+1)
	for _, foreign := range []string{filepath.Join(set.Shard(), "notes.0"), string(set) + ".01", filepath.Join(string(tree), "file")} {
		must(t, os.WriteFile(foreign, nil, 0o600))
	}
	shards, err := tree.Shards()
	if err != nil || !slices.Equal(shards, []string{set.Shard()}) {
		t.Fatalf("the shards are %q: %v", shards, err)
	}
	found, err := tree.List(shards[0])
	must(t, err)
	var chunks []uint32
	for _, n := range found[stream.ID()] {
		must(t, set.Survey(stream.ID(), n, func(chunk uint32, _ int64) { chunks = append(chunks, chunk) }))
		must(t, set.Survey(content.ID{1}, n, func(uint32, int64) { t.Error("a chunk passed for another file's") }))
	}
	if len(found) != 1 || !slices.Equal(chunks, []uint32{0, 2, Slots + 1}) {
		t.Errorf("found the extents %v, with the chunks %v", found, chunks)
	}
}

func TestTrim(t *testing.T) {
	_, set := written(t, 0, 2)
	for _, step := range []struct {
		slots  uint32
		excess int64
	}{{3, 0}, {1, 2 * SlotSize}, {1, 0}, {0, SlotSize}, {0, 0}} {
		excess, trim, err := set.Excess(0, step.slots)
		if err != nil || excess != step.excess || trim != (excess > 0) {
			t.Fatalf("%+v: got %d, %v, %v", step, excess, trim, err)
		}
		if trim {
			must(t, set.Trim(0, step.slots))
		}
	}
}

func TestAWriteDuringASyncStaysDue(t *testing.T) {
	_, set := written(t, 0)
	var u Unsynced
	u.Add(set.Path(0))
	u.Add(set.Path(1)) // which does not exist, as if it had been evicted
	snapshot := u.Snapshot()
	u.Add(set.Path(0))
	must(t, snapshot.Sync())
	u.Subtract(snapshot)
	if due := slices.Collect(maps.Keys(u.lastWrite)); !slices.Equal(due, []string{set.Path(0)}) {
		t.Errorf("%q are due", due)
	}
}
