package index

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/sublayer"
)

// MaxURL is the length of the longest URL that is cached.
const MaxURL = 4 << 10

// A Response is a stored response without its body. Times are in milliseconds.
type Response struct {
	URL    []byte `cbor:"1,keyasint"`
	Status int    `cbor:"2,keyasint"`
	Fields Header `cbor:"3,keyasint"`
	// Selector is that of the request, if the response varies.
	Selector []byte `cbor:"4,keyasint,omitempty"`
	// Validated is when the origin last sent or confirmed it, at the age Age.
	Validated Stamp `cbor:"5,keyasint"`
	Age       int64 `cbor:"6,keyasint,omitempty"`
	Lifetime  int64 `cbor:"7,keyasint,omitempty"`
	// TTR is its time to refresh, if the origin states no lifetime.
	TTR int64 `cbor:"8,keyasint,omitempty"`
	// Unchanged is how long before Validated the body was fetched.
	Unchanged int64 `cbor:"9,keyasint,omitempty"`
	// Nonce is that of the body's stream, if a strong validator vouches for its bytes.
	Nonce []byte `cbor:"10,keyasint,omitempty"`
}

// An Entry is a URL's record, opened. A withdrawn one has no Response.
type Entry struct {
	directory.Record
	Response
	Signed directory.Signed
}

// Header returns the response's header, which the caller must not change.
func (e *Entry) Header() http.Header { return http.Header(e.Fields) }

// Gateway returns the router that signed e.
func (e *Entry) Gateway() sublayer.RouterID { return identity.RouterID(e.Signer) }

// Resumable reports whether e's gateway can go on with its file at any later time.
func (e *Entry) Resumable() bool { return len(e.Nonce) == len(content.Nonce{}) }

// Answers reports whether e, which may be nil, is the variant for a request.
func (e *Entry) Answers(request http.Header) bool {
	return e != nil && !e.Withdrawn && bytes.Equal(e.Selector, rules.Selector(request, e.Header()))
}

// Key returns the key of a URL's record. It is a digest, so a look-up is short,
// and does not spell out the URL.
func Key(url string) string { return digestKey([]byte(url)) }

// variantKey is where a request's variant lies if e is another. It depends on e's
// file, so all variants go when the first is changed or invalidated.
func (e *Entry) variantKey(request http.Header) string {
	return digestKey(slices.Concat(e.File[:], rules.Selector(request, e.Header()), e.URL))
}

func digestKey(b []byte) string {
	sum := sha256.Sum256(b)
	return directory.WebPrefix + base64.RawURLEncoding.EncodeToString(sum[:18])
}

// Decode opens a record whose signature has been checked.
func Decode(s directory.Signed) (*Entry, error) {
	r, err := s.Decode()
	if err != nil {
		return nil, err
	}
	e := &Entry{Record: r, Signed: s}
	if r.Withdrawn {
		return e, nil
	}
	if err := cbor.Decode(r.Web, &e.Response); err != nil {
		return nil, err
	}
	if most := rules.Forever.Milliseconds(); e.Status < 200 || e.Status > 599 || e.Fields == nil ||
		min(e.Age, e.Lifetime, e.TTR, e.Unchanged) < 0 || max(e.Age, e.Lifetime, e.TTR, e.Unchanged) > most {
		return nil, fmt.Errorf("the record for %.80q holds an impossible response", e.URL)
	}
	return e, nil
}
