package transfer

import (
	"errors"
	"slices"

	"github.com/earshot-mesh/earshot/internal/cbor"
	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

type verb uint8

// Relays pass on verbs that they do not know.
const (
	verbWant    verb = 1 // send me these chunks
	verbLack    verb = 2 // I do not have them
	verbWait    verb = 3 // I am getting them; do not give up
	verbPromote verb = 4 // make the copy that you took network-demand
)

// maxHolders is the most holders that a want names.
const maxHolders = 16

// A message is the body of a frame of sublayer.KindWant.
type message struct {
	Verb  verb       `cbor:"1,keyasint"`
	File  content.ID `cbor:"2,keyasint"`
	Needs []need     `cbor:"3,keyasint,omitempty"`

	// What the keeper said, for the segments' headers and for those who listen.
	Size       int64               `cbor:"4,keyasint,omitempty"`
	Popularity float32             `cbor:"5,keyasint,omitempty"`
	Deficit    int16               `cbor:"6,keyasint,omitempty"`
	Holders    []sublayer.RouterID `cbor:"7,keyasint,omitempty"`

	// Repair marks a want for the gaps in what a router overheard.
	Repair bool `cbor:"8,keyasint,omitempty"`
}

type need struct {
	_     struct{} `cbor:",toarray"`
	Chunk uint32
	// Have has a bit for each segment that need not be sent.
	Have uint64
}

func decodeMessage(body []byte) (m message, err error) {
	if err := cbor.Decode(body, &m); err != nil {
		return m, err
	}
	if len(m.Needs) > maxNeeds || len(m.Holders) > maxHolders || m.Size < 0 || m.Size > content.MaxSize || m.Popularity < 0 || m.Popularity > 1 ||
		slices.ContainsFunc(m.Needs, func(n need) bool { return n.Chunk >= content.MaxChunks }) {
		return m, errors.New("message is past a limit")
	}
	return m, nil
}

// send ignores failure, since a downloader that hears nothing asks again.
func (e *Engine) send(route sublayer.Route, hop int, m *message) {
	_ = e.Layer.Send(&sublayer.Frame{Kind: sublayer.KindWant, Route: route, Hop: hop, Body: cbor.Encode(m)})
}
