package transfer

import (
	"errors"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/sublayer"
)

type verb uint8

// Relays pass on verbs that they do not know.
const (
	verbWant    verb = 1 // send me these chunks
	verbLack    verb = 2 // I do not have them
	verbWait    verb = 3 // I am getting them; do not give up
	verbPromote verb = 4 // make the copy that you took network-demand
	verbPlace   verb = 5 // these routers are to keep a copy
	verbCrowd   verb = 6 // others want this too: ask along the crowd's tree
	verbListen  verb = 7 // I have just sent these to another; ask for what you missed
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
	Web    bool `cbor:"9,keyasint,omitempty"`

	// Visits are gathered on the way to a Planner, and Chosen is its answer.
	Visits []float32           `cbor:"10,keyasint,omitempty"`
	Chosen []sublayer.RouterID `cbor:"11,keyasint,omitempty"`

	// Crowd says that the asker knows of the crowd. Direct says that waiting on
	// others has failed it, so its want must be neither merged nor left to be
	// overheard.
	Crowd  bool `cbor:"12,keyasint,omitempty"`
	Direct bool `cbor:"13,keyasint,omitempty"`

	// Absent marks the lack of a provider that is neither busy nor getting the file.
	Absent bool `cbor:"14,keyasint,omitempty"`
}

type need struct {
	_     struct{} `cbor:",toarray"`
	Chunk uint32
	// Have has a bit for each segment that need not be sent.
	Have uint64
	// Long says which way the chunk was cut into those.
	Long bool
}

// briefs reports whether m is the want that says where else the file is.
func (m *message) briefs() bool { return m.Web || len(m.Holders) > 0 }

// info is what m passes on of the keeper's answer.
func (m *message) info() directory.Info {
	info := directory.Info{Size: m.Size, Popularity: m.Popularity, Deficit: int(m.Deficit), Web: m.Web}
	if m.Size == 0 {
		info.Size = content.UnknownSize
	}
	for _, id := range m.Holders {
		info.Holders = append(info.Holders, directory.Holder{Router: id})
	}
	return info
}

func decodeMessage(body []byte) (m message, err error) {
	if err := cbor.Decode(body, &m); err != nil {
		return m, err
	}
	if len(m.Needs) > maxNeeds || len(m.Holders) > maxHolders || max(len(m.Visits), len(m.Chosen)) > sublayer.MaxHops ||
		m.Size < 0 || m.Size > content.MaxSize || m.Popularity < 0 || m.Popularity > 1 ||
		slices.ContainsFunc(m.Needs, func(n need) bool { return n.Chunk >= content.MaxChunks }) {
		return m, errors.New("message is past a limit")
	}
	return m, nil
}

// send ignores failure, since a downloader that hears nothing asks again.
func (e *Engine) send(route sublayer.Route, hop int, m *message) {
	_ = e.Layer.Send(&sublayer.Frame{Kind: sublayer.KindWant, Route: route, Hop: hop, Body: cbor.Encode(m)})
}
