package library

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/base/textfile"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
)

const (
	// maxBlocks is the most names and ids that a router blocks, and maxVersions how
	// many of a name's files, the latest.
	maxBlocks, maxVersions = 4096, 8
	maxBlocksFile          = 16 << 20
)

// A Block is a name, or one file, that this router neither keeps nor serves.
type Block struct {
	Name string `json:"name,omitempty"`
	// IDs has the file, or those that the name has been seen to stand for.
	IDs []content.ID `json:"ids"`
}

// blocks is the list of Blocks, and its file. Transfers read it, so they never
// wait for a change.
type blocks struct {
	path     string
	changing sync.Mutex
	current  atomic.Pointer[blockSet]
}

// A blockSet never changes. Its keys are like those of pins.
type blockSet struct {
	byKey map[string]Block
	files map[content.ID]bool
}

func newBlockSet(byKey map[string]Block) *blockSet {
	s := &blockSet{byKey, map[content.ID]bool{}}
	for _, b := range byKey {
		for _, id := range b.IDs {
			s.files[id] = true
		}
	}
	return s
}

func (s *blockSet) list() []Block {
	list := []Block{}
	for _, key := range slices.Sorted(maps.Keys(s.byKey)) {
		list = append(list, s.byKey[key])
	}
	return list
}

func (b *blocks) now() *blockSet {
	if s := b.current.Load(); s != nil {
		return s
	}
	return new(blockSet)
}

// load refuses a damaged file, since going on would serve what is blocked.
func (b *blocks) load(path string) error {
	b.path = path
	text, err := textfile.Read(path, maxBlocksFile)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	var list []Block
	if err == nil {
		err = json.Unmarshal(text, &list)
	}
	byKey := map[string]Block{}
	for _, block := range list {
		key, bad := keyOf(block.Name)
		if block.Name == "" && len(block.IDs) == 1 {
			key, bad = idKey(block.IDs[0]), nil
		}
		byKey[key], err = block, errors.Join(err, bad)
	}
	if err != nil {
		return fmt.Errorf("%s: %w; mend it, or remove it to lift every block", path, err)
	}
	b.current.Store(newBlockSet(byKey))
	return nil
}

// change lets edit alter a copy of the blocks, which is in force once it is durable.
func (b *blocks) change(edit func(byKey map[string]Block) error) error {
	b.changing.Lock()
	defer b.changing.Unlock()
	byKey := map[string]Block{}
	maps.Copy(byKey, b.now().byKey)
	if err := edit(byKey); err != nil {
		return err
	}
	if len(byKey) > max(maxBlocks, len(b.now().byKey)) {
		return fmt.Errorf("%w: the limit is %d names and ids", ErrTooManyBlocks, maxBlocks)
	}
	next := newBlockSet(byKey)
	text, _ := json.MarshalIndent(next.list(), "", "\t") // strings and ids always encode
	if err := durable.Write(b.path, append(text, '\n')); err != nil {
		return fmt.Errorf("save the blocks: %w", err)
	}
	b.current.Store(next)
	return nil
}

// refuse returns a transfer.ErrBlocked if a name's key or its file is blocked.
func (b *blocks) refuse(key string, id content.ID) error {
	s := b.now()
	if _, named := s.byKey[key]; named || s.files[id] {
		return fmt.Errorf("%q: %w", strings.TrimPrefix(key, keyPrefix), transfer.ErrBlocked)
	}
	return nil
}

// lacks reports whether a name is blocked, but not yet at this file.
func (b *blocks) lacks(key string, id content.ID) bool {
	block, named := b.now().byKey[key]
	return named && id != content.ID{} && !slices.Contains(block.IDs, id)
}
