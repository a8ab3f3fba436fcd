// Package extent keeps files' chunks on disk, each with its proof and a checksum.
//
// A file's chunks lie in numbered extents: plain files of a few slots each. FAT32
// has no sparse files, so this bounds what one far chunk of a huge file takes on
// disk. A Set is one file's extents, and a Tree is the folder that holds every Set.
// Writes are not durable until they are synced, and Unsynced remembers which are due.
//
// The package takes no locks. A Read that meets a Write of the same chunk may
// report ErrDamaged.
package extent

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// A slot is a header, padding, the proof and the chunk. The chunk's offset is
// fixed, so an upload is written once, before its proofs are known.
const (
	// Slots is the number of chunks in an extent.
	Slots = 64
	// DataOffset is where the chunk begins in its slot.
	DataOffset = 1024
	// SlotSize is the size of a slot, and of the buffer that Read needs.
	SlotSize = DataOffset + content.ChunkSize

	slotHeader = 2 + 4 + 4 // the proof's length, the chunk's, and the checksum
)

// ErrDamaged means that the disk answered, but not with the chunk. Every other
// error is the disk's own, and says nothing of the chunk.
var ErrDamaged = errors.New("the stored chunk is missing or damaged")

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	buffers    = sync.Pool{New: func() any { return new([SlotSize]byte) }}
)

// A Set is one file's extents: their path, without their numbers.
type Set string

// Path returns the path of an extent.
func (s Set) Path(extent uint32) string { return fmt.Sprintf("%s.%d", s, extent) }

// Slot returns where a chunk lies.
func (s Set) Slot(chunk uint32) (path string, offset int64) {
	return s.Path(chunk / Slots), int64(chunk%Slots) * SlotSize
}

// Shard returns the folder that holds the extents.
func (s Set) Shard() string { return filepath.Dir(string(s)) }

// MakeShard makes that folder if need be. It never makes the folders above, whose
// disk may be away.
func (s Set) MakeShard() error {
	if err := os.Mkdir(s.Shard(), 0o700); !errors.Is(err, os.ErrExist) {
		return err
	}
	return nil
}

// Write stores a chunk, and returns the path of its extent, which is not yet
// durable. With no proof, the chunk reads as damaged until AddProof.
func (s Set) Write(chunk uint32, proof, data []byte) (string, error) {
	path, offset := s.Slot(chunk)
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, os.ErrNotExist) {
		if err := s.MakeShard(); err != nil {
			return path, err
		}
		f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	}
	if err != nil {
		return path, err
	}
	_, err = f.WriteAt(slotHead(proof, len(data), checksum(dataChecksum(data), proof, chunk)), offset)
	if err == nil {
		_, err = f.WriteAt(data, offset+DataOffset)
	}
	return path, errors.Join(err, f.Close())
}

// AddProof completes a slot that was written with no proof.
func (s Set) AddProof(chunk uint32, proof []byte) error {
	path, offset := s.Slot(chunk)
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	var old [slotHeader]byte
	_, err = f.ReadAt(old[:], offset)
	if err == nil {
		length, ofData := be.Uint32(old[2:]), be.Uint32(old[6:])^chunk
		_, err = f.WriteAt(slotHead(proof, int(length), checksum(ofData, proof, chunk)), offset)
	}
	return errors.Join(err, f.Close())
}

// Read returns a chunk's block, in buf, if its checksum holds.
func (s Set) Read(chunk uint32, buf []byte) (content.Block, error) {
	path, offset := s.Slot(chunk)
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, ErrDamaged
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	n, err := f.ReadAt(buf[:SlotSize], offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	b, err := slotBlock(buf[:n])
	if err != nil {
		return nil, err
	}
	proof := be.Uint16(buf)
	if checksum(dataChecksum(b[proof:]), b[:proof], chunk) != be.Uint32(buf[6:]) {
		return nil, ErrDamaged
	}
	return b, nil
}

// Verify is Read, but also checks the block's proof against the file's id.
func (s Set) Verify(id content.ID, chunk uint32, buf []byte) (content.Block, error) {
	b, err := s.Read(chunk, buf)
	if err == nil && b.Verify(id, chunk) != nil {
		return nil, ErrDamaged
	}
	return b, err
}

// Survey calls found for each slot of an extent whose proof names the file, with
// the file's size as that proof gives it. It reads no chunks, so it is quick, and
// does not notice one that is damaged. A missing extent has no slots.
func (s Set) Survey(id content.ID, extent uint32, found func(chunk uint32, fileSize int64)) error {
	f, err := os.Open(s.Path(extent))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	buf := buffers.Get().(*[SlotSize]byte)
	defer buffers.Put(buf)
	for slot := range uint32(Slots) {
		offset, chunk := int64(slot)*SlotSize, extent*Slots+slot
		if _, err := f.ReadAt(buf[:DataOffset], offset); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		b, err := slotBlock(buf[:min(SlotSize, info.Size()-offset)])
		if err != nil {
			continue
		}
		if named, err := b.Claims(); err == nil && named == id {
			found(chunk, b.FileSize(chunk))
		}
	}
	return nil
}

// Sync makes the bytes of the first count extents durable, but not their names.
func (s Set) Sync(count uint32) error {
	for n := range count {
		if err := durable.Sync(s.Path(n)); err != nil {
			return err
		}
	}
	return nil
}

// Excess returns how many bytes an extent has beyond its first slots, and whether
// Trim would change anything: with no slots to keep, even an empty extent must go.
func (s Set) Excess(extent, slots uint32) (bytes int64, trim bool, err error) {
	info, err := os.Stat(s.Path(extent))
	if errors.Is(err, os.ErrNotExist) {
		return 0, false, nil
	} else if err != nil {
		return 0, false, err
	}
	bytes = max(info.Size()-int64(slots)*SlotSize, 0)
	return bytes, bytes > 0 || slots == 0, nil
}

// Trim cuts an extent off after its first slots, or deletes it if that is none.
func (s Set) Trim(extent, slots uint32) error {
	if slots == 0 {
		return os.Remove(s.Path(extent))
	}
	return os.Truncate(s.Path(extent), int64(slots)*SlotSize)
}

// Remove deletes those of the first count extents that exist.
func (s Set) Remove(count uint32) (err error) {
	for n := range count {
		if failed := os.Remove(s.Path(n)); !errors.Is(failed, os.ErrNotExist) {
			err = errors.Join(err, failed)
		}
	}
	return err
}

// checksum finds decay and torn writes for far less than the proof would cost. It
// continues from the checksum of the chunk alone, so AddProof need not read that.
func checksum(ofData uint32, proof []byte, chunk uint32) uint32 {
	return crc32.Update(ofData, castagnoli, proof) ^ chunk
}

func dataChecksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// slotHead returns the part of a slot that comes before the chunk.
func slotHead(proof []byte, length int, sum uint32) []byte {
	head := make([]byte, DataOffset)
	be.PutUint16(head, uint16(len(proof)))
	be.PutUint32(head[2:], uint32(length))
	be.PutUint32(head[6:], sum)
	copy(head[DataOffset-len(proof):], proof)
	return head
}

// slotBlock returns the part of a slot that its header says is the block.
func slotBlock(slot []byte) (content.Block, error) {
	if len(slot) < DataOffset {
		return nil, ErrDamaged
	}
	proof, length := int(be.Uint16(slot)), be.Uint32(slot[2:])
	if proof == 0 || proof > content.MaxProof || length > uint32(len(slot)-DataOffset) {
		return nil, ErrDamaged
	}
	return slot[DataOffset-proof : DataOffset+length], nil
}
