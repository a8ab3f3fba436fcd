package meshcache

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// A file's chunks lie in extent files of a few slots each. FAT32 has no sparse
// files, so this bounds what one far chunk of a huge file takes on disk.
//
// A slot is a header, padding, the proof and the chunk. The chunk's offset is
// fixed, so an upload is written once, before its proofs are known.
const (
	extentSlots = 64
	slotData    = 1024
	slotHeader  = 2 + 4 + 4 // the proof's length, the chunk's, and the checksum

	// BufferSize is the size of the buffer that Store.Read needs.
	BufferSize = slotData + content.ChunkSize
)

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errDamaged = errors.New("the stored chunk is missing or damaged")
)

// extents is the path of a file's extents, short of their numbers.
type extents string

func (s *Store) extents(id ID) extents {
	name := id.String()
	return extents(filepath.Join(s.dir, filesDir, name[len(name)-2:], name))
}

func (e extents) path(extent uint32) string { return fmt.Sprintf("%s.%d", e, extent) }

// slot returns where a chunk lies.
func (e extents) slot(chunk uint32) (path string, offset int64) {
	return e.path(chunk / extentSlots), int64(chunk%extentSlots) * BufferSize
}

// checksum finds rot and torn writes for far less than the proof would cost. It
// continues from the checksum of the chunk alone.
func checksum(ofData uint32, proof []byte, chunk uint32) uint32 {
	return crc32.Update(ofData, castagnoli, proof) ^ chunk
}

func dataChecksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// slotHead returns the part of a slot that comes before the chunk.
func slotHead(proof []byte, length int, sum uint32) []byte {
	head := make([]byte, slotData)
	be.PutUint16(head, uint16(len(proof)))
	be.PutUint32(head[2:], uint32(length))
	be.PutUint32(head[6:], sum)
	copy(head[slotData-len(proof):], proof)
	return head
}

// write returns the path of the extent, which is not yet durable.
func (e extents) write(chunk uint32, proof, data []byte) (string, error) {
	path, offset := e.slot(chunk)
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, os.ErrNotExist) {
		if err = os.Mkdir(filepath.Dir(path), 0o700); err == nil || errors.Is(err, os.ErrExist) {
			f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
		}
	}
	if err != nil {
		return path, err
	}
	if _, err = f.WriteAt(slotHead(proof, len(data), checksum(dataChecksum(data), proof, chunk)), offset); err == nil {
		_, err = f.WriteAt(data, offset+slotData)
	}
	return path, errors.Join(err, f.Close())
}

// prove adds the proof to a slot that was written without one.
func (e extents) prove(chunk uint32, proof []byte) error {
	path, offset := e.slot(chunk)
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	var old [slotHeader]byte
	if _, err = f.ReadAt(old[:], offset); err == nil {
		length, ofData := be.Uint32(old[2:]), be.Uint32(old[6:])^chunk
		_, err = f.WriteAt(slotHead(proof, int(length), checksum(ofData, proof, chunk)), offset)
	}
	return errors.Join(err, f.Close())
}

func (e extents) read(chunk uint32, buf []byte) (Block, error) {
	path, offset := e.slot(chunk)
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, errDamaged
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	n, err := f.ReadAt(buf[:BufferSize], offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	b, err := slotBlock(buf[:n])
	if proof := be.Uint16(buf); err != nil || checksum(dataChecksum(b[proof:]), b[:proof], chunk) != be.Uint32(buf[6:]) {
		return nil, errDamaged
	}
	return b, nil
}

// slotBlock returns the part of a slot that its header says is the block.
func slotBlock(slot []byte) (Block, error) {
	if len(slot) < slotData {
		return nil, errDamaged
	}
	proof, length := int(be.Uint16(slot)), be.Uint32(slot[2:])
	if proof == 0 || proof > content.MaxProof || length > uint32(len(slot)-slotData) {
		return nil, errDamaged
	}
	return slot[slotData-proof : slotData+length], nil
}

func (e extents) remove(count uint32) (err error) {
	for n := range count {
		if failed := os.Remove(e.path(n)); !errors.Is(failed, os.ErrNotExist) {
			err = errors.Join(err, failed)
		}
	}
	return err
}

// syncPaths makes files durable, and then the folders that name them. A file
// that has been evicted meanwhile needs nothing.
func syncPaths(paths []string) error {
	folders := map[string]bool{}
	for _, path := range paths {
		folder := filepath.Dir(path)
		folders[folder], folders[filepath.Dir(folder)] = true, true
	}
	for _, path := range slices.Concat(paths, slices.Sorted(maps.Keys(folders))) {
		if err := durable.Sync(path); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return nil
}
