package rpc

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	headerSize = 8
	pieceSize  = sublayer.MaxBody - headerSize
	maxPieces  = 32

	// MaxMessage is the size of the largest request or reply, encoded.
	MaxMessage = maxPieces * pieceSize

	// At most maxPartial messages are being put together, each for partialFor.
	maxPartial = 32
	partialFor = 5 * time.Second
)

var errTooLarge = fmt.Errorf("message is larger than %d bytes", MaxMessage)

type role uint8

const (
	roleRequest role = iota
	roleReply
	roleError
)

type message struct {
	role   role
	method uint8
	id     uint32
	body   []byte
}

// pieces cuts m into frame bodies, each valid until the next.
func (m message) pieces() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		count := max((len(m.body)+pieceSize-1)/pieceSize, 1)
		var b []byte
		for i := range count {
			b = append(b[:0], byte(m.role), m.method, byte(i), byte(count))
			b = binary.BigEndian.AppendUint32(b, m.id)
			b = append(b, m.body[i*pieceSize:min((i+1)*pieceSize, len(m.body))]...)
			if !yield(b) {
				return
			}
		}
	}
}

// An assembler puts pieces back together, in whatever order they come.
type assembler map[partialID]*partial

type partialID struct {
	callID
	role role
}

type partial struct {
	pieces  [][]byte
	started time.Time
}

func (a assembler) add(from sublayer.RouterID, piece []byte, now time.Time) (m message, whole bool) {
	if len(piece) < headerSize {
		return m, false
	}
	m = message{role: role(piece[0]), method: piece[1], id: binary.BigEndian.Uint32(piece[4:])}
	index, count, body := int(piece[2]), int(piece[3]), bytes.Clone(piece[headerSize:])
	if index >= count || count > maxPieces || m.role > roleError {
		return m, false
	}
	if count == 1 {
		m.body = body
		return m, true
	}

	id := partialID{callID{from, m.id}, m.role}
	p := a[id]
	if p == nil || len(p.pieces) != count {
		maps.DeleteFunc(a, func(_ partialID, p *partial) bool { return now.Sub(p.started) > partialFor })
		if len(a) >= maxPartial {
			return m, false
		}
		p = &partial{pieces: make([][]byte, count), started: now}
		a[id] = p
	}
	p.pieces[index] = body
	if slices.ContainsFunc(p.pieces, func(b []byte) bool { return b == nil }) {
		return m, false
	}
	delete(a, id)
	m.body = bytes.Join(p.pieces, nil)
	return m, true
}
