package wiretest_test

import (
	"bytes"
	"maps"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestRecordedFramesAreAuthentic(t *testing.T) {
	key, datagrams := wiretest.Datagrams(t)
	kinds := map[string]bool{}
	for i, datagram := range datagrams {
		var f sublayer.Frame
		if err := f.Parse(datagram); err != nil || !key.Signed(datagram) {
			t.Errorf("frame %d has a wrong tag, or %v", i, err)
		}
		kinds[f.Kind.String()] = true
	}
	for _, kind := range []string{"beacon", "greeting", "ack", "data", "map", "want", "call"} {
		if !kinds[kind] {
			t.Errorf("no %s is among %v", kind, slices.Sorted(maps.Keys(kinds)))
		}
	}
}

func TestRecordedSegmentsMakeTheFile(t *testing.T) {
	var block content.Block
	frames := wiretest.Frames(t, sublayer.KindData)
	for i, f := range frames {
		if s := f.Segment; int(s.Index) != i || int(s.Count) != len(frames) || s.Chunk != 0 || !f.Group || s.Size/4 != int64(len(wiretest.File()))/4 {
			t.Errorf("segment %d is read as %+v", i, s)
		}
		if last := i == len(frames)-1; !last && len(f.Body) != f.Segment.Stride() {
			t.Errorf("segments had %d bytes, and now have %d", len(f.Body), f.Segment.Stride())
		}
		block = append(block, f.Body...)
	}
	id, err := block.Claims()
	if err != nil || id.Short() != frames[0].Segment.File || block.Verify(id, 0) != nil || !bytes.Equal(block.Data(), wiretest.File()) {
		t.Errorf("the block is not that of the file: %v", err)
	}
}
