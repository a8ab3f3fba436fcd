// Package cbor encodes control messages, with the same limits everywhere.
//
// Messages are maps with small integer keys. A decoder skips keys that it does
// not know, which is how the protocol grows without a new version.
package cbor

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

// Raw is a value that is passed on as it came, unknown keys and all.
type Raw = cbor.RawMessage

var (
	encoder = must(cbor.CoreDetEncOptions().EncMode())
	decoder = must(cbor.DecOptions{
		MaxNestedLevels:  8,
		MaxArrayElements: 4096,
		MaxMapPairs:      256,
		IndefLength:      cbor.IndefLengthForbidden,
		TagsMd:           cbor.TagsForbidden,
		NaN:              cbor.NaNDecodeForbidden,
		Inf:              cbor.InfDecodeForbidden,
	}.DecMode())
)

// Encode returns the one encoding of v, so that it can be signed. It panics on a
// type that has none, which is a fault in the program.
func Encode(v any) []byte { return must(encoder.Marshal(v)) }

// Decode fills v from data, of which it keeps no part.
func Decode(data []byte, v any) error {
	if err := decoder.Unmarshal(data, v); err != nil {
		return fmt.Errorf("decode %T: %w", v, err)
	}
	return nil
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
