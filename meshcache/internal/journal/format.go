package journal

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// The file is a row of frames: a length (4), a CRC-32C (4) and that many bytes.
// The first frame is the epoch (8). Each other is an entry: its verb (1), a file
// (32), the key's length (4), the key and a record's body.
const (
	frameHeader = 4 + 4
	entryHeader = 1 + len(content.ID{}) + 4
	maxFrame    = 1 << 20

	// Overhead is what an entry takes on disk besides its key and body.
	Overhead = frameHeader + entryHeader
)

// ErrDamaged means that the disk answered, but not with a whole journal.
var ErrDamaged = errors.New("the journal is missing or damaged")

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// A Verb says what an Entry does.
type Verb uint8

// The verbs. Their numbers are on disk.
const (
	PutRecord Verb = iota + 1
	RemoveRecord
	PutPin
	RemovePin
)

// An Entry is a change to the pins, or to the router's own records.
type Entry struct {
	Verb Verb
	Key  string
	File content.ID
	Body []byte
}

// Validate returns an error if the entry is too large to be read back.
func (e *Entry) Validate() error {
	if size := entryHeader + len(e.Key) + len(e.Body); size > maxFrame {
		return fmt.Errorf("a record or pin has at most %d bytes, not %d", maxFrame, size)
	}
	return nil
}

// A Position is how far a journal goes. Each one that is written anew has a
// higher epoch.
type Position struct{ Epoch, Length int64 }

func frame(payload []byte) []byte {
	header := be.AppendUint32(nil, uint32(len(payload)))
	header = be.AppendUint32(header, crc32.Checksum(payload, castagnoli))
	return append(header, payload...)
}

func (e *Entry) frame() []byte {
	return frame(slices.Concat([]byte{byte(e.Verb)}, e.File[:], be.AppendUint32(nil, uint32(len(e.Key))), []byte(e.Key), e.Body))
}

func parseEntry(b []byte) (Entry, error) {
	if len(b) < entryHeader || Verb(b[0]) < PutRecord || Verb(b[0]) > RemovePin {
		return Entry{}, ErrDamaged
	}
	rest, keyLength := b[entryHeader:], be.Uint32(b[entryHeader-4:])
	if keyLength > uint32(len(rest)) {
		return Entry{}, ErrDamaged
	}
	return Entry{Verb: Verb(b[0]), Key: string(rest[:keyLength]), File: content.ID(b[1:]), Body: rest[keyLength:]}, nil
}

// readFrame returns io.EOF at a clean end.
func readFrame(r io.Reader) ([]byte, error) {
	var header [frameHeader]byte
	if _, err := io.ReadFull(r, header[:]); errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, ErrDamaged
	} else if err != nil {
		return nil, err
	}
	length := be.Uint32(header[:])
	payload, err := io.ReadAll(io.LimitReader(r, int64(min(length, maxFrame))))
	if err != nil {
		return nil, err
	}
	if length == 0 || uint32(len(payload)) != length || crc32.Checksum(payload, castagnoli) != be.Uint32(header[4:]) {
		return nil, ErrDamaged
	}
	return payload, nil
}

// read calls apply with the entries that come after a position. It returns where
// the file ends, which is before that position if the file has been cut short.
func read(path string, after Position, apply func(Entry) error) (end Position, _ error) {
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return end, ErrDamaged
	} else if err != nil {
		return end, err
	}
	defer f.Close()
	epoch, err := readFrame(f)
	if err != nil && !errors.Is(err, io.EOF) {
		return end, err
	}
	if len(epoch) != 8 {
		return end, ErrDamaged
	}
	info, err := f.Stat()
	if err != nil {
		return end, err
	}
	end = Position{int64(be.Uint64(epoch)), info.Size()}
	start := int64(frameHeader + len(epoch))
	if end.Epoch < after.Epoch {
		return end, nil
	} else if end.Epoch == after.Epoch {
		start = max(start, after.Length)
	}
	return end, readEntries(bufio.NewReader(io.NewSectionReader(f, start, math.MaxInt64-start)), apply)
}

func readEntries(r io.Reader, apply func(Entry) error) error {
	for {
		payload, err := readFrame(r)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		e, err := parseEntry(payload)
		if err != nil {
			return err
		}
		if err := apply(e); err != nil {
			return err
		}
	}
}
