// Package wire is the messages about a transfer: the bodies of frames of
// sublayer.KindWant. Unlike calls, they are read by every relay on their route.
package wire

import (
	"errors"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Verb is what a Message says. Relays pass on verbs that they do not know.
type Verb uint8

// The verbs. Their numbers are part of the protocol.
const (
	Want    Verb = 1 // Send me these chunks.
	Lack    Verb = 2 // I do not have them.
	Wait    Verb = 3 // I am getting them, so do not give up.
	Promote Verb = 4 // Count the copy that you took towards the file's target.
	Place   Verb = 5 // These routers are to keep a copy.
	Crowd   Verb = 6 // Others want this too, so ask along the crowd's tree.
	Listen  Verb = 7 // I have just sent these to another router. Ask for your gaps.
)

// The most holders and chunks that one Message names.
const (
	MaxHolders = directory.MaxHolders
	MaxNeeds   = 16
)

// A Message is one of any Verb. Most fields are a Want's.
type Message struct {
	Verb  Verb       `cbor:"1,keyasint"`
	File  content.ID `cbor:"2,keyasint"`
	Needs []Need     `cbor:"3,keyasint,omitempty"`

	// These repeat the keeper's answer, for the segments' headers and for the
	// routers on the way. Only the first want to a provider has Holders and Web.
	Size       int64               `cbor:"4,keyasint,omitempty"`
	Popularity float32             `cbor:"5,keyasint,omitempty"`
	Deficit    int16               `cbor:"6,keyasint,omitempty"`
	Holders    []sublayer.RouterID `cbor:"7,keyasint,omitempty"`

	// Repair marks a want for the gaps in what a router overheard.
	Repair bool `cbor:"8,keyasint,omitempty"`
	Web    bool `cbor:"9,keyasint,omitempty"`

	// These belong to the path-delay baseline.
	Visits []float32           `cbor:"10,keyasint,omitempty"`
	Chosen []sublayer.RouterID `cbor:"11,keyasint,omitempty"`

	// Crowd says that the asker knows of the crowd. Direct says that waiting on
	// others has failed it, so its want must be neither merged nor left to be
	// overheard.
	Crowd  bool `cbor:"12,keyasint,omitempty"`
	Direct bool `cbor:"13,keyasint,omitempty"`

	// Absent marks a Lack from a provider that is neither busy nor getting the file.
	Absent bool `cbor:"14,keyasint,omitempty"`
}

// A Need is a chunk, or the part of it that the asker lacks.
type Need struct {
	_     struct{} `cbor:",toarray"`
	Chunk uint32
	// Have has a bit for each segment that need not be sent.
	Have uint64
	// Long says which of the two sizes those segments have.
	Long bool
}

// NamesHolders reports whether m says where else the file can be had.
func (m *Message) NamesHolders() bool { return m.Web || len(m.Holders) > 0 }

// Info is what m passes on of the keeper's answer.
func (m *Message) Info() directory.Info {
	info := directory.Info{Size: m.Size, Popularity: m.Popularity, Deficit: int(m.Deficit), Web: m.Web}
	if m.Size == 0 {
		info.Size = content.UnknownSize
	}
	for _, id := range m.Holders {
		info.Holders = append(info.Holders, directory.Holder{Router: id})
	}
	return info
}

// Decode reads a Message, and holds it to the limits.
func Decode(body []byte) (m Message, err error) {
	if err := cbor.Decode(body, &m); err != nil {
		return m, err
	}
	if len(m.Needs) > MaxNeeds || len(m.Holders) > MaxHolders || max(len(m.Visits), len(m.Chosen)) > sublayer.MaxHops ||
		m.Size < 0 || m.Size > content.MaxSize || m.Popularity < 0 || m.Popularity > 1 ||
		slices.ContainsFunc(m.Needs, func(n Need) bool { return n.Chunk >= content.MaxChunks }) {
		return m, errors.New("message is past a limit")
	}
	return m, nil
}

// Frame returns the frame in which the router at route[hop] sends m.
func (m *Message) Frame(route sublayer.Route, hop int) *sublayer.Frame {
	return &sublayer.Frame{Kind: sublayer.KindWant, Route: route, Hop: hop, Body: cbor.Encode(m)}
}

// A Sender sends a message along a route that starts here. It neither waits nor
// reports failure, since a router that gets no answer asks again.
type Sender func(sublayer.Route, *Message)
