package piece

import (
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

func segment(file uint64, chunk uint32, count uint8) *sublayer.Frame {
	return &sublayer.Frame{
		Route: sublayer.Route{1, 2}, Body: []byte{7},
		Segment: sublayer.Segment{File: file, Chunk: chunk, Count: count},
	}
}

func TestAnUnprovedPieceBelongsToNoFile(t *testing.T) {
	for _, id := range []content.ID{{}, {1}} {
		table := NewTable()
		table.Add(segment(id.Short(), 0, 1), true, false, time.Time{})
		if b := table.Block(id, 0); b != nil || table.Corrupt() != 1 || table.Chunks(id.Short()) != nil {
			t.Errorf("one byte passed as a chunk of %v, or was kept", id)
		}
	}
}

func TestACorruptPieceWaitsForItsDownload(t *testing.T) {
	table := NewTable()
	table.Reserve(ID{})
	table.Add(segment(0, 0, 1), false, false, time.Time{})
	for range 2 {
		if table.Block(content.ID{}, 0) != nil || !table.State(ID{}).Whole || table.Corrupt() != 1 {
			t.Fatalf("the piece is %+v, and %d were counted", table.State(ID{}), table.Corrupt())
		}
	}
	table.Discard(ID{})
	if table.State(ID{}) != (State{}) || table.Spare() != maxReserved {
		t.Errorf("it left %+v, and %d spare", table.State(ID{}), table.Spare())
	}
}

func TestLoosePiecesAreBounded(t *testing.T) {
	table, now := NewTable(), time.Unix(0, 0)
	table.Reserve(ID{File: 2})
	for chunk := range uint32(MaxLoose + 5) {
		table.Add(segment(1, chunk, 2), true, true, now)
	}
	if got := table.Chunks(1); len(got) != MaxLoose || got[0] != 0 {
		t.Errorf("pieces that were still arriving made way: %v", got)
	}
	now = now.Add(2 * Silence)
	table.Add(segment(1, 99, 2), true, true, now)
	if got := table.Chunks(1); len(got) != MaxLoose || got[0] != 1 || !slices.Contains(got, 99) {
		t.Errorf("the oldest did not make way: %v", got)
	}
	table.Expire(now.Add(2 * looseFor))
	if table.Chunks(1) != nil || !table.State(ID{File: 2}).Reserved {
		t.Errorf("expiry left %v, and the reserved piece as %+v", table.Chunks(1), table.State(ID{File: 2}))
	}
}
