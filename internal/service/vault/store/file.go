package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// A share's file has each block after the hashes that the block completes, so it
// is written in one pass. It ends with the manifest and a trailer: the share's
// index (1), the manifest's length (2), and a CRC-32 of those three (4).
const trailerSize = 7

const (
	extIncoming = ".incoming"
	extPending  = ".pending"
	extValid    = ".share"
	extRemoved  = ".removed"
)

var (
	be            = binary.BigEndian
	errIncomplete = errors.New("not a whole share")
)

func (sh *Share) name() string {
	ext := extValid
	if sh.Removed {
		ext = extRemoved
	} else if sh.State == Pending {
		ext = extPending
	}
	return fmt.Sprintf("%x.%016x%s", sh.File[:], uint64(sh.Version), ext)
}

func (s *Store) path(sh *Share) string { return filepath.Join(s.dir, sh.name()) }

func (sh *Share) ending() []byte {
	b := be.AppendUint16(append(slices.Clone(sh.Signed), byte(sh.Index)), uint16(len(sh.Signed)))
	return be.AppendUint32(b, crc32.ChecksumIEEE(b))
}

// load reads a file's ending. It checks no signature, which would take minutes
// on a router with many shares.
func load(path string) (sh *Share, modified time.Time, err error) {
	ext := filepath.Ext(path)
	if ext == extIncoming {
		return nil, modified, errIncomplete
	} else if ext != extPending && ext != extValid && ext != extRemoved {
		return nil, modified, os.ErrInvalid // not ours to delete
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, modified, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, modified, err
	}
	end := make([]byte, min(info.Size(), share.MaxManifest+trailerSize))
	if _, err := f.ReadAt(end, info.Size()-int64(len(end))); err != nil {
		return nil, modified, err
	}
	sh = parseEnding(end)
	if sh == nil {
		return nil, modified, errIncomplete
	}
	if ext == extPending {
		sh.State = Pending
	}
	if sh.name() != info.Name() {
		return nil, modified, os.ErrInvalid
	}
	return sh, info.ModTime(), nil
}

// parseEnding returns nil unless end ends as a share's file does.
func parseEnding(end []byte) *Share {
	at := len(end) - trailerSize
	if at < 0 {
		return nil
	}
	start := at - int(be.Uint16(end[at+1:]))
	if start < 0 || crc32.ChecksumIEEE(end[start:at+3]) != be.Uint32(end[at+3:]) {
		return nil
	}
	m, err := share.Signed(slices.Clone(end[start:at])).Decode()
	if err != nil {
		return nil
	}
	if !m.Removed && int(end[at]) >= m.Scheme.Shares {
		return nil
	}
	return &Share{Manifest: m, Index: int(end[at]), State: Valid, Stored: time.Now()}
}

// readBlock returns one of the share's blocks, which it has checked against the manifest.
func (sh *Share) readBlock(f io.ReaderAt, stripe int64) (b share.Block, err error) {
	b.Data = make([]byte, sh.BlockSize(stripe))
	if _, err := f.ReadAt(b.Data, stripe*share.BlockSize+tlog.StoredHashCount(stripe+1)*tlog.HashSize); err != nil {
		return b, err
	}
	b.Path, err = tlog.ProveRecord(sh.Stripes(), stripe, tlog.HashReaderFunc(func(indexes []int64) ([]tlog.Hash, error) {
		hashes := make([]tlog.Hash, len(indexes))
		for i, at := range indexes {
			level, n := tlog.SplitStoredHashIndex(at)
			completedBy := (n+1)<<level - 1
			if _, err := f.ReadAt(hashes[i][:], completedBy*share.BlockSize+at*tlog.HashSize); err != nil {
				return nil, err
			}
		}
		return hashes, nil
	}))
	if err != nil {
		return b, err
	}
	return b, sh.Check(sh.Index, stripe, b)
}

// rename returns when the new name is durable.
func rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if err := durable.Sync(filepath.Dir(to)); err != nil {
		return errors.Join(err, os.Rename(to, from)) // so that the name stays what the Store thinks
	}
	return nil
}
