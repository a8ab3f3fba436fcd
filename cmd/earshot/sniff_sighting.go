package main

import (
	"encoding/json"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A sighting is one line of sniff's output. It has a Frame or else an Error.
type sighting struct {
	Time        time.Time      `json:"time"`
	Transmitter string         `json:"transmitter"`
	Receiver    string         `json:"receiver"`
	Src         netip.AddrPort `json:"src"`
	Dst         netip.AddrPort `json:"dst"`
	Bytes       int            `json:"bytes"`
	Frame       *sightedFrame  `json:"frame,omitempty"`
	Error       string         `json:"error,omitempty"`
}

type sightedFrame struct {
	Kind      string          `json:"kind"`
	Route     sublayer.Route  `json:"route"`
	Hop       int             `json:"hop"`
	Seq       uint32          `json:"seq"`
	Group     bool            `json:"group"`
	BodyBytes int             `json:"body_bytes"`
	Segment   *sightedSegment `json:"segment,omitempty"`
	Tag       string          `json:"tag,omitempty"` // "good" or "bad", given a key
}

type sightedSegment struct {
	File       string `json:"file"`
	Chunk      uint32 `json:"chunk"`
	Index      uint8  `json:"index"`
	Count      uint8  `json:"count"`
	Counter    uint8  `json:"cache_counter"`
	Popularity share  `json:"popularity"`
	Deficit    int16  `json:"deficit"`
	FileSize   int64  `json:"file_size"`
	Repair     bool   `json:"repair"`
}

// A share comes off the air, so it may be a NaN or infinite, which JSON lacks.
type share float32

func (s share) MarshalJSON() ([]byte, error) {
	if f := float64(s); math.IsNaN(f) || math.IsInf(f, 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float32(s))
}

// newSighting decodes d, and checks its tag unless key is nil.
func newSighting(d sniff.Datagram, key *sublayer.Key) sighting {
	s := sighting{
		Time: d.Time.UTC(), Transmitter: d.Transmitter.String(), Receiver: d.Receiver.String(),
		Src: d.Src, Dst: d.Dst, Bytes: len(d.Payload),
	}
	var f sublayer.Frame
	if err := f.Parse(d.Payload); err != nil {
		s.Error = err.Error()
		return s
	}
	s.Frame = &sightedFrame{Kind: f.Kind.String(), Route: f.Route, Hop: f.Hop, Seq: f.Seq, Group: f.Group, BodyBytes: len(f.Body)}
	if g := f.Segment; f.Kind == sublayer.KindData {
		s.Frame.Segment = &sightedSegment{
			File: fmt.Sprintf("%016x", g.File), Chunk: g.Chunk, Index: g.Index, Count: g.Count,
			Counter: g.Counter, Popularity: share(g.Popularity), Deficit: g.Deficit, FileSize: g.Size, Repair: g.Repair,
		}
	}
	if key != nil {
		s.Frame.Tag = "bad"
		if key.Signed(d.Payload) {
			s.Frame.Tag = "good"
		}
	}
	return s
}

func (s sighting) String() string {
	start := fmt.Sprintf("%s %s > %s %4d B", s.Time.Format("15:04:05.000000"), s.Transmitter, s.Receiver, s.Bytes)
	if s.Frame == nil {
		return fmt.Sprintf("%s udp %s > %s, not a sub-layer frame: %s", start, s.Src, s.Dst, s.Error)
	}
	return start + " " + s.Frame.String()
}

func (f *sightedFrame) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s %s hop=%d seq=%d", f.Kind, f.Route, f.Hop, f.Seq)
	if g := f.Segment; g != nil {
		fmt.Fprintf(&b, " file=%s chunk=%d segment=%d/%d counter=%d p=%.2g D=%d",
			g.File, g.Chunk, g.Index, g.Count, g.Counter, g.Popularity, g.Deficit)
		if g.Repair {
			b.WriteString(" repair")
		}
	}
	if f.Tag != "" {
		b.WriteString(" tag=" + f.Tag)
	}
	return b.String()
}
