package content

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestSumAgreesWithTree(t *testing.T) {
	data := make([]byte, 13*ChunkSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	for _, size := range []int{0, 1, ChunkSize, ChunkSize + 1, 2 * ChunkSize, 3 * ChunkSize, 4*ChunkSize + 1, 7*ChunkSize - 1, 8 * ChunkSize, len(data)} {
		scratch, err := os.Create(filepath.Join(t.TempDir(), "tree"))
		if err != nil {
			t.Fatal(err)
		}
		defer scratch.Close()
		tree, sum := NewTree(scratch), new(Sum)
		for i := range int(Chunks(int64(size))) {
			if err := tree.Add(data[i*ChunkSize : min((i+1)*ChunkSize, size)]); err != nil {
				t.Fatal(err)
			}
		}
		for part := range slices.Chunk(data[:size], 100_003) {
			_, _ = sum.Write(part) // it never fails
		}
		if want, err := tree.Finish(); err != nil || sum.ID() != want {
			t.Errorf("%d bytes: got %v, want %v, %v", size, sum.ID(), want, err)
		}
	}
}
