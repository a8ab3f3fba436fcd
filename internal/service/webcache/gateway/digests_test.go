package gateway

import (
	"errors"
	"testing"
)

func TestNoChunkIsSealedWithOtherBytes(t *testing.T) {
	var d digests
	a, b := digestOf([]byte("a"), false), digestOf([]byte("b"), false)
	expect := func(chunk uint32, digest uint64, want error) {
		t.Helper()
		if err := d.admit(chunk, digest); !errors.Is(err, want) {
			t.Fatalf("chunk %d: got %v, want %v", chunk, err, want)
		}
	}
	expect(0, a, nil)
	expect(0, a, nil)
	expect(0, b, errChanged)
	expect(0, digestOf([]byte("a"), true), errChanged)
	for page := range uint32(maxPages) {
		expect((page+1)*pageChunks, b, nil)
	}
	expect(0, b, errForgotten)
	expect(pageChunks, b, nil)
	if d.admitsAll() {
		t.Error("a reader from the start would be let in, and then refused")
	}

	d.vouched = true
	expect(0, a, nil)
	expect(pageChunks, a, errChanged)
}
