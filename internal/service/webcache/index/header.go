package index

import (
	"bytes"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/net/http2/hpack"
)

// MaxHeader is the size of the largest header that travels in the mesh, as
// HeaderSize counts it.
const MaxHeader = 8 << 10

// A Header travels in HPACK (RFC 7541), at about half the size of its text.
type Header http.Header

// HeaderSize returns the size of a header as text.
func HeaderSize(h http.Header) (size int) {
	for name, values := range h {
		for _, value := range values {
			size += fieldSize(name, value)
		}
	}
	return size
}

func fieldSize(name, value string) int { return len(name) + len(": \r\n") + len(value) }

// MarshalBinary implements encoding.BinaryMarshaler.
func (h Header) MarshalBinary() ([]byte, error) {
	var b bytes.Buffer
	encoder := hpack.NewEncoder(&b)
	for _, name := range slices.Sorted(maps.Keys(h)) {
		for _, value := range h[name] {
			if err := encoder.WriteField(hpack.HeaderField{Name: strings.ToLower(name), Value: value}); err != nil {
				return nil, err
			}
		}
	}
	return b.Bytes(), nil
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (h *Header) UnmarshalBinary(data []byte) error {
	fields, size, valid := http.Header{}, 0, true
	decoder := hpack.NewDecoder(4096, func(f hpack.HeaderField) {
		size += fieldSize(f.Name, f.Value)
		valid = valid && size <= MaxHeader && httpguts.ValidHeaderFieldName(f.Name) && httpguts.ValidHeaderFieldValue(f.Value)
		if valid {
			fields.Add(f.Name, f.Value)
		}
	})
	_, err := decoder.Write(data)
	*h = Header(fields)
	if !valid {
		return errors.New("the header is too large, or has a malformed field")
	}
	return errors.Join(err, decoder.Close())
}
