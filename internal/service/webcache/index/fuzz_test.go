package index

import (
	"crypto/ed25519"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/core/directory"
)

func FuzzDecode(f *testing.F) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	response := Response{URL: []byte("http://a/"), Status: 200, Fields: Header{"Etag": {`"b"`}, "Vary": {"Accept", "C"}}, Lifetime: 1000}
	record := directory.Record{Key: Key("http://a/"), Version: 1, Web: cbor.Encode(response)}
	f.Add([]byte(record.Sign(key)))
	f.Fuzz(func(t *testing.T, signed []byte) {
		e, err := Decode(signed)
		if err != nil || e.Withdrawn {
			return
		}
		var again Response
		if err := cbor.Decode(cbor.Encode(e.Response), &again); err != nil || HeaderSize(e.Header()) > MaxHeader {
			t.Errorf("%+v cannot be passed on: %v", e.Response, err)
		}
	})
}
