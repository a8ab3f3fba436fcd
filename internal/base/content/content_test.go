package content

import (
	"bytes"
	"crypto/ed25519"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var sizes = []int{0, 1, ChunkSize - 1, ChunkSize, ChunkSize + 1, 5*ChunkSize + 17}

func chunksOf(size int) [][]byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	if size == 0 {
		return [][]byte{nil}
	}
	return slices.Collect(slices.Chunk(data, ChunkSize))
}

func treeBlocks(t testing.TB, chunks [][]byte) (id ID, blocks []Block) {
	scratch, err := os.Create(filepath.Join(t.TempDir(), "tree"))
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	tree := NewTree(scratch)
	for _, chunk := range chunks {
		if err := tree.Add(chunk); err != nil {
			t.Fatal(err)
		}
	}
	id, err = tree.Finish()
	if err != nil {
		t.Fatal(err)
	}
	for i, chunk := range chunks {
		proof, err := tree.Proof(uint32(i))
		if err != nil {
			t.Fatal(err)
		}
		blocks = append(blocks, append(proof, chunk...))
	}
	return id, blocks
}

func streamBlocks(chunks [][]byte, size int64) (id ID, blocks []Block) {
	s := NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 0xfeedf00d, size)
	for i, chunk := range chunks {
		blocks = append(blocks, s.Seal(uint32(i), chunk, i == len(chunks)-1))
	}
	return s.ID(), blocks
}

func TestABlockProvesItsPlaceAndNoOther(t *testing.T) {
	for _, size := range sizes {
		chunks := chunksOf(size)
		check := func(id ID, blocks []Block) {
			for i, b := range blocks {
				index := uint32(i)
				if err := b.Verify(id, index); err != nil || !bytes.Equal(b.Data(), chunks[i]) {
					t.Fatalf("size %d, chunk %d: %v", size, i, err)
				}
				if b.Verify(id, index+1) == nil || b.Verify(ID{1}, index) == nil || b[:len(b)-1].Verify(id, index) == nil {
					t.Errorf("size %d: chunk %d passed in another place, or cut short", size, i)
				}
			}
			last := blocks[len(blocks)-1]
			if got := last.FileSize(uint32(len(blocks) - 1)); got != int64(size) {
				t.Errorf("the last chunk gives size %d, want %d", got, size)
			}
			for at := range min(len(last.Proof())+1, len(last)) {
				bad := slices.Clone(last)
				bad[at] ^= 1
				if bad.Verify(id, uint32(len(blocks)-1)) == nil {
					t.Fatalf("size %d: a change to byte %d went unnoticed", size, at)
				}
			}
		}
		check(treeBlocks(t, chunks))
		check(streamBlocks(chunks, int64(size)))
		check(streamBlocks(chunks, UnknownSize))
	}
}

func TestAStreamLiesWhereItsSignerPutIt(t *testing.T) {
	if id, _ := streamBlocks(chunksOf(1), 1); id.Position() != 0xfeedf00d {
		t.Errorf("position is %x", id.Position())
	}
}

func TestTheLongestProofFits(t *testing.T) {
	if depth := 21; 1<<depth != MaxChunks || offPath+depth*32 > MaxProof {
		t.Errorf("a tree of %d chunks has proofs longer than %d bytes", MaxChunks, MaxProof)
	}
}

func TestIDsReadInEitherCase(t *testing.T) {
	id, _ := treeBlocks(t, chunksOf(1))
	if got, err := ParseID(strings.ToUpper(id.String())); got != id || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	for _, bad := range []string{"", id.String()[1:], "g" + id.String()[1:]} {
		if _, err := ParseID(bad); err == nil {
			t.Errorf("%q passed as an id", bad)
		}
	}
}

func FuzzVerify(f *testing.F) {
	chunks := chunksOf(100)
	treeFile, tree := treeBlocks(f, chunks)
	streamFile, stream := streamBlocks(chunks, UnknownSize)
	f.Add([]byte(tree[0]), uint32(0))
	f.Add([]byte(stream[0]), uint32(0))
	f.Fuzz(func(t *testing.T, data []byte, index uint32) {
		b := Block(data)
		if named, err := b.Claims(); err == nil {
			_ = b.Verify(named, index) // reaches the proof itself, which must not panic
		}
		valid := b.Verify(treeFile, index) == nil || b.Verify(streamFile, index) == nil
		if valid && !bytes.Equal(b.Data(), chunks[0]) {
			t.Error("other bytes passed as the file's")
		}
	})
}
