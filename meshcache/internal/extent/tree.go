package extent

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// A Tree is the path of the folder that holds all extents. It spreads them over up
// to 256 subfolders, the shards, by the last byte of their file's id.
type Tree string

// Of returns a file's extents.
func (t Tree) Of(id content.ID) Set {
	name := id.String()
	return Set(filepath.Join(string(t), name[len(name)-2:], name))
}

// Shards returns the paths of the shards that exist.
func (t Tree) Shards() (paths []string, err error) {
	entries, err := os.ReadDir(string(t))
	for _, e := range entries {
		if e.IsDir() {
			paths = append(paths, filepath.Join(string(t), e.Name()))
		}
	}
	return paths, err
}

// List returns the numbers of each file's extents in a shard. It leaves out names
// that are not those of extents, so that nobody deletes what is not ours.
func (t Tree) List(shard string) (map[content.ID][]uint32, error) {
	entries, err := os.ReadDir(shard)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	found := map[content.ID][]uint32{}
	for _, e := range entries {
		name, suffix, _ := strings.Cut(e.Name(), ".")
		id, _ := content.ParseID(name) // what does not parse fails the comparison
		n, _ := strconv.ParseUint(suffix, 10, 32)
		if n < uint64(content.MaxChunks/Slots) && t.Of(id).Path(uint32(n)) == filepath.Join(shard, e.Name()) {
			found[id] = append(found[id], uint32(n))
		}
	}
	return found, err
}
