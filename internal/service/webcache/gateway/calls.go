package gateway

import (
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The web's calls have the numbers 32 to 47. Package index has the first.
const (
	fetchCall  = rpc.Method[Ask, reply](rpc.WebFetch)
	brokenCall = rpc.Method[content.ID, struct{}](rpc.WebBroken)
	claimCall  = rpc.Method[claim, sublayer.RouterID](rpc.WebAssign)
)

// An Ask is a request for a URL that the asker's cache could not answer.
type Ask struct {
	URL []byte `cbor:"1,keyasint"`
	// Header has no conditions: those are the asker's to answer.
	Header index.Header `cbor:"2,keyasint,omitempty"`
	// Known is the records that the asker found for the URL.
	Known []directory.Signed `cbor:"3,keyasint,omitempty"`
	// Held is the short id of the file that it can get without the gateway.
	Held uint64 `cbor:"4,keyasint,omitempty"`
	// Within, if not 0, is how many milliseconds ago it must have been validated.
	Within int64 `cbor:"5,keyasint,omitempty"`
	// Keep is set for a pin, which is stored even if it could never be reused.
	Keep bool `cbor:"6,keyasint,omitempty"`
	// Info is what the keeper told the asker.
	Info directory.Info `cbor:"7,keyasint"`
	// Private is set if the header may say who asks. Such an Ask never travels.
	Private bool `cbor:"-"`
}

// An Outcome is how an Ask ended.
type Outcome uint8

// The first three come with a record.
const (
	Fetched   Outcome = iota // the origin is sending a new file
	Validated                // it confirmed the old one
	Shared                   // it was not asked, or was asked for somebody else
	Pass                     // its response is not for the mesh
	Forbidden
	Unreachable
	TimedOut
)

type reply struct {
	Outcome Outcome          `cbor:"1,keyasint,omitempty"`
	Record  directory.Signed `cbor:"2,keyasint,omitempty"`
	Status  int              `cbor:"3,keyasint,omitempty"`
	Reason  []byte           `cbor:"4,keyasint,omitempty"`
	Now     index.Stamp      `cbor:"5,keyasint"`
}

// A claim proposes a gateway for a key, to the key's keeper. The answer is the
// gateway that was proposed first.
type claim struct {
	Key     string            `cbor:"1,keyasint"`
	Gateway sublayer.RouterID `cbor:"2,keyasint"`
}
