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
	// A fragment's header has the role, the method, its index, the count, and the call's id.
	headerSize   = 8
	fragmentSize = sublayer.MaxBody - headerSize
	maxFragments = 32

	// MaxMessage is the size of the largest request or reply, encoded.
	MaxMessage = maxFragments * fragmentSize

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

// fragments cuts m into frame bodies, each valid until the next.
func (m message) fragments() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		count := max((len(m.body)+fragmentSize-1)/fragmentSize, 1)
		var b []byte
		for i := range count {
			b = append(b[:0], byte(m.role), m.method, byte(i), byte(count))
			b = binary.BigEndian.AppendUint32(b, m.id)
			b = append(b, m.body[i*fragmentSize:min((i+1)*fragmentSize, len(m.body))]...)
			if !yield(b) {
				return
			}
		}
	}
}

// An assembler puts fragments back together, in whatever order they come.
type assembler map[partialID]*partial

type partialID struct {
	callID
	role role
}

type partial struct {
	fragments [][]byte
	started   time.Time
}

// add takes a fragment, and returns the message if that completes it.
func (a assembler) add(from sublayer.RouterID, fragment []byte, now time.Time) (m message, whole bool) {
	if len(fragment) < headerSize {
		return m, false
	}
	m = message{role: role(fragment[0]), method: fragment[1], id: binary.BigEndian.Uint32(fragment[4:])}
	index, count, body := int(fragment[2]), int(fragment[3]), bytes.Clone(fragment[headerSize:])
	if index >= count || count > maxFragments || m.role > roleError {
		return m, false
	}
	if count == 1 {
		m.body = body
		return m, true
	}

	id := partialID{callID{from, m.id}, m.role}
	p := a[id]
	if p == nil || len(p.fragments) != count {
		maps.DeleteFunc(a, func(_ partialID, p *partial) bool { return now.Sub(p.started) > partialFor })
		if len(a) >= maxPartial {
			return m, false
		}
		p = &partial{fragments: make([][]byte, count), started: now}
		a[id] = p
	}
	p.fragments[index] = body
	if slices.ContainsFunc(p.fragments, func(b []byte) bool { return b == nil }) {
		return m, false
	}
	delete(a, id)
	m.body = bytes.Join(p.fragments, nil)
	return m, true
}
