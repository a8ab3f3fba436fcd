package meshcache

import (
	"bufio"
	"errors"
	"io"
	"math"
	"os"
	"slices"
)

// The journal is a row of frames: a length (4), a CRC-32C (4) and that many bytes.
// The first frame is the epoch (8). Each other is an entry: its verb (1), a file
// (32), the key's length (4), the key and a record's body.
const (
	frameHeader = 4 + 4
	entryHeader = 1 + len(ID{}) + 4
	maxFrame    = 1 << 20
)

type verb uint8

const (
	putRecord verb = iota + 1
	removeRecord
	putPin
	removePin
)

// An entry is a change to the pins, or to our own records.
type entry struct {
	verb verb
	Record
}

// A position is how far a journal goes. Each one that is written anew has a
// higher epoch.
type position struct{ epoch, length int64 }

var errTorn = errors.New("the journal is missing or damaged")

func frame(payload []byte) []byte {
	return append(be.AppendUint32(be.AppendUint32(nil, uint32(len(payload))), dataChecksum(payload)), payload...)
}

func (e *entry) frame() []byte {
	return frame(slices.Concat([]byte{byte(e.verb)}, e.File[:], be.AppendUint32(nil, uint32(len(e.Key))), []byte(e.Key), e.Body))
}

func parseEntry(b []byte) (e entry, err error) {
	if len(b) < entryHeader || verb(b[0]) < putRecord || verb(b[0]) > removePin {
		return e, errTorn
	}
	rest, keyLength := b[entryHeader:], be.Uint32(b[entryHeader-4:])
	if keyLength > uint32(len(rest)) {
		return e, errTorn
	}
	return entry{verb(b[0]), Record{Key: string(rest[:keyLength]), File: ID(b[1:]), Body: rest[keyLength:]}}, nil
}

// readFrame returns io.EOF at a clean end.
func readFrame(r io.Reader) ([]byte, error) {
	var header [frameHeader]byte
	if _, err := io.ReadFull(r, header[:]); errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errTorn
	} else if err != nil {
		return nil, err
	}
	length := be.Uint32(header[:])
	payload, err := io.ReadAll(io.LimitReader(r, int64(min(length, maxFrame))))
	if err == nil && (length == 0 || uint32(len(payload)) != length || dataChecksum(payload) != be.Uint32(header[4:])) {
		err = errTorn
	}
	return payload, err
}

// readJournal visits the entries that come after a position. It returns where the
// journal ends, which is before that position if it has been cut short.
func readJournal(path string, after position, visit func(entry) error) (end position, _ error) {
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return end, errTorn
	} else if err != nil {
		return end, err
	}
	defer f.Close()
	first, err := readFrame(f)
	if errors.Is(err, io.EOF) || err == nil && len(first) != 8 {
		return end, errTorn
	} else if err != nil {
		return end, err
	}
	info, err := f.Stat()
	if err != nil {
		return end, err
	}
	end = position{int64(be.Uint64(first)), info.Size()}
	start := int64(frameHeader + len(first))
	if end.epoch < after.epoch {
		return end, nil
	} else if end.epoch == after.epoch {
		start = max(start, after.length)
	}
	for r := bufio.NewReader(io.NewSectionReader(f, start, math.MaxInt64-start)); ; {
		payload, err := readFrame(r)
		if errors.Is(err, io.EOF) {
			return end, nil
		} else if err != nil {
			return end, err
		}
		e, err := parseEntry(payload)
		if err == nil {
			err = visit(e)
		}
		if err != nil {
			return end, err
		}
	}
}
