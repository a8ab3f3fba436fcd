// Package wiretest holds frames that were recorded from version 1 of the protocol.
// Every later release must read them, so the recording is never changed.
package wiretest

import (
	_ "embed"
	"encoding/hex"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Name is what r0 published File as. The routers r0, r1 and r2 stood in a line,
// and the last read the file.
const Name = "lessons/één.txt"

// File is the content that the recording carries.
func File() []byte { return []byte(strings.Repeat("Within earshot. ", 200)) }

// After its comments, the recording has a line for the key and one for each frame.
//
//go:embed version1.txt
var recording string

// Datagrams returns the recording, and the key under which it was made.
func Datagrams(t testing.TB) (key sublayer.Key, datagrams [][]byte) {
	t.Helper()
	lines := slices.DeleteFunc(strings.Split(recording, "\n"), func(line string) bool { return line == "" || line[0] == '#' })
	key, err := sublayer.ParseKey(lines[0])
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines[1:] {
		datagram, err := hex.DecodeString(line)
		if err != nil {
			t.Fatal(err)
		}
		datagrams = append(datagrams, datagram)
	}
	return key, datagrams
}

// Frames returns the recorded frames of a kind, of which there must be some.
func Frames(t testing.TB, kind sublayer.Kind) (frames []sublayer.Frame) {
	t.Helper()
	_, datagrams := Datagrams(t)
	for i, datagram := range datagrams {
		var f sublayer.Frame
		if err := f.Parse(datagram); err != nil {
			t.Fatalf("frame %d: %v", i, err)
		}
		if f.Kind == kind {
			frames = append(frames, f)
		}
	}
	if frames == nil {
		t.Fatalf("the recording has no %v frame", kind)
	}
	return frames
}

// Read decodes a recorded message, and fails the test if a T loses any of it.
func Read[T any](t testing.TB, recorded []byte) (message T) {
	t.Helper()
	var was, is any
	err := errors.Join(cbor.Decode(recorded, &message), cbor.Decode(recorded, &was))
	if err := errors.Join(err, cbor.Decode(cbor.Encode(message), &is)); err != nil || !holds(is, was) {
		t.Errorf("%v is read by %T as %v: %v", was, message, is, err)
	}
	return message
}

// holds is equality, but for the keys that later releases add.
func holds(is, was any) bool {
	switch was := was.(type) {
	case map[any]any:
		is, _ := is.(map[any]any)
		for key, value := range was {
			if !holds(is[key], value) {
				return false
			}
		}
		return true
	case []any:
		is, _ := is.([]any)
		return slices.EqualFunc(is, was, holds)
	}
	return reflect.DeepEqual(is, was)
}

// CallHeader is the size of what precedes a call's message. Its first bytes are
// the role and the method.
const CallHeader = 8

// Calls reads the recorded requests and replies of a method, of which there must
// be some.
func Calls[Request, Reply any](t testing.TB, method uint8) (requests []Request, replies []Reply) {
	t.Helper()
	for _, f := range Frames(t, sublayer.KindCall) {
		switch [2]byte(f.Body) {
		case [2]byte{0, method}:
			requests = append(requests, Read[Request](t, f.Body[CallHeader:]))
		case [2]byte{1, method}:
			replies = append(replies, Read[Reply](t, f.Body[CallHeader:]))
		}
	}
	if requests == nil || replies == nil {
		t.Fatalf("the recording has no call of method %d", method)
	}
	return requests, replies
}
