package sublayer

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func dataFrame(routers int) *Frame {
	f := &Frame{Kind: KindData, Hop: routers - 2, Seq: 7, Group: true, ack: 9, ackNow: true, Body: bytes.Repeat([]byte{1}, MaxBody)}
	f.Segment = Segment{File: 1 << 60, Chunk: 70000, Index: 3, Count: 52, Counter: 1, Popularity: 0.25, Deficit: -2, Size: 1 << 30, Repair: true}
	for i := range routers {
		f.Route = append(f.Route, RouterID(i+1))
	}
	return f
}

func signed(k Key, f *Frame) []byte {
	b := f.appendTo(nil)
	newTagger(k).sign(b)
	return b
}

func TestLongestFrameFitsAnMTUAndReadsBack(t *testing.T) {
	want := dataFrame(MaxHops + 1)
	b := want.appendTo(nil)
	const ipv6AndUDP = 48
	if len(b) != maxFrame || len(b)+ipv6AndUDP != 1500 {
		t.Errorf("the longest frame has %d bytes", len(b))
	}
	got := new(Frame)
	if err := got.Parse(b); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read back %+v, %v; want %+v", got.Segment, err, want.Segment)
	}
}

func TestParseRefuses(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Frame)
		want   error
	}{
		"33 hops":           {func(f *Frame) { *f = *dataFrame(MaxHops + 2) }, errRoute},
		"hop past the end":  {func(f *Frame) { f.Hop++ }, errRoute},
		"no route":          {func(f *Frame) { f.Route, f.Hop = nil, 0 }, errRoute},
		"index past count":  {func(f *Frame) { f.Segment.Index = 52 }, errSegment},
		"too many segments": {func(f *Frame) { f.Segment.Count = 65 }, errSegment},
		"short segment":     {func(f *Frame) { f.Body = f.Body[1:] }, errTruncated},
		"long body":         {func(f *Frame) { f.Body = append(f.Body, 0) }, errTooLong},
	} {
		f := dataFrame(3)
		c.change(f)
		if err := new(Frame).Parse(f.appendTo(nil)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestTagCoversHeaderAndLength(t *testing.T) {
	key := NewKey()
	last := dataFrame(4)
	last.Segment.Index = last.Segment.Count - 1
	call := &Frame{Kind: KindCall, Route: Route{1, 2}, Body: []byte("question")}
	for _, f := range []*Frame{last, call} {
		b := signed(key, f)
		if !key.Signed(b) || NewKey().Signed(b) {
			t.Fatalf("%v: only the right key should pass", f.Kind)
		}
		for i := range b {
			inSegment := f.Kind == KindData && i >= bodyOffset(b) && i < len(b)-tagSize
			b[i] ^= 1
			if key.Signed(b) != inSegment {
				t.Errorf("%v: with byte %d changed, passes = %v", f.Kind, i, !inSegment)
			}
			b[i] ^= 1
			if key.Signed(b[:i]) {
				t.Errorf("%v: passes when cut to %d bytes", f.Kind, i)
			}
		}
		if shorter := slices.Concat(b[:len(b)-tagSize-1], b[len(b)-tagSize:]); key.Signed(shorter) {
			t.Errorf("%v: passes with a byte of its body taken out", f.Kind)
		}
	}
}

func TestSizeRoundsUpSlightly(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		size := rng.Int64N(1 << rng.IntN(41))
		if got := unpackSize(packSize(size)); got < size || got > size+size/1000 {
			t.Fatalf("%d travels as %d", size, got)
		}
	}
}

func TestKeyText(t *testing.T) {
	key := NewKey()
	parsed, err := ParseKey(" " + strings.ToUpper(key.Text()) + " \r\n")
	if err != nil || parsed.Text() != key.Text() {
		t.Errorf("a key in capitals and spaces did not read back: %v", err)
	}
	for _, bad := range []string{"", key.Text()[1:], "z" + key.Text()[1:]} {
		if _, err := ParseKey(bad); err == nil || strings.Contains(err.Error(), key.Text()[1:9]) {
			t.Errorf("a bad key of %d characters gave %v", len(bad), err)
		}
	}
	if shown := fmt.Sprintf("%v %+v", key, key); strings.Contains(shown, key.Text()) {
		t.Error("formatting reveals the key")
	}
}

func TestAutoBroadcastsOnlyWhereThatSavesAirtime(t *testing.T) {
	plain, monitor := Quality{Rate: 54, Delivery: 0.9}, Quality{Rate: 54, Delivery: 0.9, Monitor: true}
	for name, c := range map[string]struct {
		listeners           []Quality
		need, multicastRate float64
		want                bool
	}{
		"three want it":            {slices.Repeat([]Quality{plain}, 2), 1, 12, false},
		"four want it":             {slices.Repeat([]Quality{plain}, 3), 1, 12, true},
		"they overhear unicast":    {slices.Repeat([]Quality{monitor}, 8), 1, 12, false},
		"one of eight may want it": {slices.Repeat([]Quality{plain}, 8), 0.125, 12, false},
		"group frames are fast":    {slices.Repeat([]Quality{plain}, 8), 0.125, 36, true},
		"a listener is slow":       {[]Quality{{Rate: 6, Delivery: 0.9}}, 1, 12, true},
	} {
		if got := groupIsCheaper(plain, c.listeners, c.need, c.multicastRate); got != c.want {
			t.Errorf("%s: a group frame is cheaper: %v", name, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(dataFrame(3).appendTo(nil))
	f.Add((&Frame{Kind: kindBeacon, Route: Route{1}, Body: []byte("beacon")}).appendTo(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		var frame, again Frame
		if frame.Parse(b) != nil {
			return
		}
		encoded := frame.appendTo(nil)
		if err := again.Parse(encoded); err != nil || len(encoded) != len(b) || !bytes.Equal(again.appendTo(nil), encoded) {
			t.Errorf("%x does not survive encoding: %v", b, err)
		}
	})
}
