package meshcache

import (
	"database/sql"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

var buffers = sync.Pool{New: func() any { return new([BufferSize]byte) }}

// listShard returns the numbers of the extents in one of the folders under files.
// Names that are not those of extents are not ours, and are left alone.
func (s *Store) listShard(dir string) (map[ID][]uint32, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	found := map[ID][]uint32{}
	for _, e := range entries {
		name, suffix, _ := strings.Cut(e.Name(), ".")
		id, _ := content.ParseID(name) // what does not parse fails the comparison
		n, _ := strconv.ParseUint(suffix, 10, 32)
		if n < uint64(content.MaxChunks/extentSlots) && s.extents(id).path(uint32(n)) == filepath.Join(dir, e.Name()) {
			found[id] = append(found[id], uint32(n))
		}
	}
	return found, err
}

// survey returns the copy that a file's extents make up, with no class. It goes by
// the proofs alone: a chunk that is damaged is struck when it is read.
func (s *Store) survey(id ID, numbers []uint32) (Copy, error) {
	c, buf := Copy{ID: id, Size: content.UnknownSize}, buffers.Get().(*[BufferSize]byte)
	defer buffers.Put(buf)
	for _, n := range numbers {
		f, err := os.Open(s.extents(id).path(n))
		if errors.Is(err, os.ErrNotExist) {
			continue
		} else if err != nil {
			return c, err
		}
		if err := errors.Join(c.surveyExtent(f, n, buf[:]), f.Close()); err != nil {
			return c, err
		}
	}
	return c, nil
}

func (c *Copy) surveyExtent(f *os.File, extent uint32, buf []byte) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	for slot := range uint32(extentSlots) {
		offset, chunk := int64(slot)*BufferSize, extent*extentSlots+slot
		if _, err := f.ReadAt(buf[:slotData], offset); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		b, err := slotBlock(buf[:min(BufferSize, info.Size()-offset)])
		if err != nil {
			continue
		}
		if id, err := b.Claims(); err != nil || id != c.ID {
			continue
		}
		if c.Size == content.UnknownSize {
			c.Size = b.FileSize(chunk)
		}
		if chunk < content.Chunks(c.Size) && !c.Has(chunk) {
			c.add(chunk)
		}
	}
	return nil
}

// restorePromised pins every file that a pin or a record of our own points at,
// with all of it that is on disk.
func (s *Store) restorePromised() error {
	const lacking = `SELECT file, max(own) FROM (SELECT file, own FROM records WHERE own UNION ALL SELECT file, 0 FROM pins)
		WHERE file != zeroblob(32) AND NOT EXISTS (SELECT 1 FROM copies WHERE id = file AND pinned AND complete) GROUP BY file`
	var shards [256][]Copy // so that each is listed once
	err := s.catalog.each(lacking, nil, func(r *sql.Rows) error {
		var file []byte
		var own bool
		err := r.Scan(&file, &own)
		c := Copy{Class: Optional, Via: Requested}
		if copy(c.ID[:], file); own {
			c.Class, c.Via = Original, Published
		}
		last := c.ID[len(c.ID)-1]
		shards[last] = append(shards[last], c)
		return err
	})
	for _, copies := range shards {
		if err != nil || len(copies) == 0 {
			continue
		}
		var found map[ID][]uint32
		found, err = s.listShard(filepath.Dir(string(s.extents(copies[0].ID))))
		for i := 0; err == nil && i < len(copies); i++ {
			err = s.restorePinned(copies[i], found[copies[i].ID])
		}
	}
	return err
}

func (s *Store) restorePinned(like Copy, numbers []uint32) error {
	old, err := s.get(like.ID)
	if err == nil {
		like = old
	} else if !errors.Is(err, ErrNotHeld) {
		return err
	}
	c, err := s.survey(like.ID, numbers)
	if err != nil {
		return err
	}
	c.Class, c.Via, c.Worth, c.use, c.Pinned = like.Class, like.Via, like.Worth, like.use, true
	for _, n := range numbers {
		s.wrote(s.extents(c.ID).path(n)) // a crash may have left it in the kernel's cache
	}
	return s.save(&old, &c)
}
