package gateway

import (
	"errors"
	"net"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The calls between gateways and those who ask them.
const (
	fetchCall  = rpc.Method[Ask, reply](rpc.WebFetch)
	brokenCall = rpc.Method[content.ID, struct{}](rpc.WebBroken)
	assignCall = rpc.Method[proposal, sublayer.RouterID](rpc.WebAssign)
	tallyCall  = rpc.Method[content.ID, int64](rpc.WebTally)
)

// An Ask is a request for a URL that the asker's cache could not answer.
type Ask struct {
	URL []byte `cbor:"1,keyasint"`
	// Header has no If-None-Match or If-Modified-Since. The asker answers those itself.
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
	// Part is the short id of a file of which some router holds a part, and none the whole.
	Part uint64 `cbor:"8,keyasint,omitempty"`
	// Resume asks only that the file of the one Known record be given a source again. It
	// is sent only to the signer of a resumable record, and answered with Shared or Pass.
	Resume bool `cbor:"9,keyasint,omitempty"`
	// Hurry is set if other gateways could be asked, should this one be slow to connect.
	Hurry bool `cbor:"10,keyasint,omitempty"`
	// Resumes is set by every asker that can read a file again after hearing that it broke.
	Resumes bool `cbor:"11,keyasint,omitempty"`
	// Private is set if the header may say who asks. Such an Ask never travels.
	Private bool `cbor:"-"`
}

// An Outcome is how an Ask ended.
type Outcome uint8

// The outcomes. The first three come with a record, and the last three with an error.
// The numbers are part of the protocol.
const (
	Fetched   Outcome = iota // the origin is sending a new file
	Validated                // it confirmed the old one
	Shared                   // it was not asked, or was asked for somebody else
	Pass                     // its response is not for the mesh
	Forbidden
	Unreachable
	TimedOut
)

// A Result is the answer to an Ask.
type Result struct {
	Outcome Outcome
	Entry   *index.Entry
	// Router is the gateway that answered.
	Router sublayer.RouterID
	// Status is the origin's, if it gave one.
	Status int
	Err    error
	Notes

	// The rest never leaves the router that fetched. Response comes with Pass if it
	// answers the client's own request, and the caller must close its body.
	Response *http.Response
	// Cookies are those that a 304 set.
	Cookies []string

	standby *index.Entry // goes with Standby
	// newsBefore is how many files this router had heard to be broken when it asked.
	newsBefore uint64
}

// Notes are what a gateway adds to an Outcome. One of the first release adds none.
type Notes struct {
	// Lacks comes with Shared or Validated, if the origin has yet to send some of what was asked for.
	Lacks bool `cbor:"6,keyasint,omitempty"`
	// Metered is set if the file has a source, so that its tally is to be collected.
	Metered bool `cbor:"7,keyasint,omitempty"`
	// Hurried comes with TimedOut, if the gateway gave up only because of Ask.Hurry.
	Hurried bool `cbor:"8,keyasint,omitempty"`
	// Standby comes with an error, if the gateway holds some of the stored response. The
	// asker has then been given that response's record.
	Standby bool `cbor:"9,keyasint,omitempty"`
}

// Close frees what a Result holds.
func (r Result) Close() {
	if r.Response != nil {
		r.Response.Body.Close()
	}
}

// Failure returns the Result of an origin that could not be asked.
func Failure(err error) Result {
	if errors.Is(err, origin.ErrForbidden) {
		return Result{Outcome: Forbidden, Err: err}
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return Result{Outcome: TimedOut, Err: err, Notes: Notes{Hurried: errors.Is(err, errNoConnection)}}
	}
	return Result{Outcome: Unreachable, Err: err}
}

// A reply is the part of a Result that travels back to the asker.
type reply struct {
	Outcome Outcome          `cbor:"1,keyasint,omitempty"`
	Record  directory.Signed `cbor:"2,keyasint,omitempty"`
	Status  int              `cbor:"3,keyasint,omitempty"`
	Reason  []byte           `cbor:"4,keyasint,omitempty"`
	Now     index.Stamp      `cbor:"5,keyasint"`
	Notes
}

// A proposal names the asker's nearest gateway to a key's keeper. The answer is the
// gateway that is assigned to the key, which is the one that was proposed first.
type proposal struct {
	Key     string            `cbor:"1,keyasint"`
	Gateway sublayer.RouterID `cbor:"2,keyasint"`
}
