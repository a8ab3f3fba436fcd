package directory

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
)

func offerRecord(t *testing.T, g *Registry, signer byte, r Record) (stands bool) {
	t.Helper()
	s := r.Sign(ed25519.NewKeyFromSeed(bytes.Repeat([]byte{signer}, ed25519.SeedSize)))
	standing, err := g.Put(s, time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	return bytes.Equal(standing, s)
}

func TestAnyGatewayReplacesAURL(t *testing.T) {
	g := NewRegistry()
	for i, step := range []struct {
		signer  byte
		key     string
		version uint64
		want    bool
	}{
		{1, "url/a", math.MaxUint64, true}, {2, "url/a", 0, true}, {1, "url/a", 1, true}, {2, "url/a", 0, false},
		{1, "name/a", 1, true}, {2, "name/a", 2, false},
	} {
		if got := offerRecord(t, g, step.signer, Record{Key: step.key, Version: step.version}); got != step.want {
			t.Errorf("step %d, %+v: got %v", i, step, got)
		}
	}
}

func TestURLsNeverCrowdOutNames(t *testing.T) {
	g := NewRegistry()
	offerRecord(t, g, 1, Record{Key: "name/first"})
	web := cbor.Encode(make([]byte, 15<<10))
	for i := range maxRegistry/len(web) + 1 {
		offerRecord(t, g, 1, Record{Key: fmt.Sprint(WebPrefix, i), Web: web})
		g.Get(WebPrefix + "0")
	}
	if !offerRecord(t, g, 1, Record{Key: "name/last"}) || g.Get("name/first") == nil {
		t.Error("a name was crowded out")
	}
	webBytes := 0
	for _, r := range g.urls.All() {
		webBytes += len(r.signed)
	}
	if g.Get(WebPrefix+"0") == nil || g.Get(WebPrefix+"1") != nil || webBytes > maxWebRegistry {
		t.Errorf("%d bytes of URLs are kept, and not the most used", webBytes)
	}
}
