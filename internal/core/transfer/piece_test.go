package transfer

import (
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestAnUnprovedPieceBelongsToNoFile(t *testing.T) {
	for _, id := range []content.ID{{}, {1}} {
		e, p := new(Engine), new(piece)
		p.add(&sublayer.Frame{Route: sublayer.Route{1, 2}, Segment: sublayer.Segment{Count: 1}, Body: []byte{7}}, false, time.Time{})
		if b := e.verify(p, id); b != nil || e.stats.ChunksCorrupt != 1 {
			t.Errorf("one byte passed as a chunk of %v", id)
		}
	}
}
