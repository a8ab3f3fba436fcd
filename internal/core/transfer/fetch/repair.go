package fetch

import (
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A gapTimer says when to ask for the gaps in one overheard piece. Every new segment
// sets it afresh. Its methods take the piece's state, to see whether one has come.
type gapTimer struct {
	seen  piece.Arrival
	at    time.Time // zero if no gaps are expected
	tries int
}

func (t *gapTimer) follow(s piece.State) {
	a := s.Latest
	if a == t.seen {
		return
	}
	t.seen = a
	almostOver := a.Left <= nearEnd || a.Repair
	switch {
	case !a.Overheard && !a.Repair:
		t.at = time.Time{} // the link repairs what is addressed to us
	case a.Ends():
		t.at = a.At
	case a.Overheard && almostOver:
		t.at = a.At.Add(repairAfter)
	default:
		t.at = a.At.Add(piece.Silence)
	}
}

// running reports whether gaps are expected.
func (t *gapTimer) running(s piece.State) bool {
	t.follow(s)
	return !t.at.IsZero()
}

// expect starts the timer for a chunk of which perhaps nothing will be heard.
func (t *gapTimer) expect(now time.Time, s piece.State) {
	if !t.running(s) {
		t.at = now.Add(piece.Silence)
	}
}

// restart makes the gaps due now, with all the tries still to come.
func (t *gapTimer) restart(now time.Time, s piece.State) { *t = gapTimer{seen: s.Latest, at: now} }

// due reports whether to ask now, and if so counts a try.
func (t *gapTimer) due(now time.Time, s piece.State) bool {
	if !t.running(s) || now.Before(t.at) || s.Whole || t.tries >= repairTries {
		return false
	}
	t.tries++
	t.at = now.Add(piece.Silence)
	return true
}

func needOf(chunk uint32, s piece.State) wire.Need {
	return wire.Need{Chunk: chunk, Have: s.Have, Long: s.Long}
}

func askForGaps(self, neighbour sublayer.RouterID, file content.ID, needs []wire.Need) Send {
	return Send{Route: sublayer.Route{self, neighbour}, Message: wire.Message{Verb: wire.Want, File: file, Needs: needs, Repair: true}}
}

// A Listener repairs the chunks of a file that is on its way to another router. It
// asks for nothing but gaps. It is not safe for concurrent use.
type Listener struct {
	self   sublayer.RouterID
	file   content.ID
	pieces Pieces
	timers map[uint32]*gapTimer
}

// NewListener returns a Listener that has asked for nothing.
func NewListener(self sublayer.RouterID, file content.ID, pieces Pieces) *Listener {
	return &Listener{self: self, file: file, pieces: pieces, timers: map[uint32]*gapTimer{}}
}

// Tick takes the chunks that are in memory and not yet on disk. It returns a Send to
// each neighbour whose gaps are due, and then a Verify for each whole piece.
func (l *Listener) Tick(now time.Time, chunks []uint32) []Action {
	maps.DeleteFunc(l.timers, func(chunk uint32, _ *gapTimer) bool { return !slices.Contains(chunks, chunk) })
	var asks, whole actions
	gaps := map[sublayer.RouterID][]wire.Need{}
	for _, chunk := range chunks {
		if l.timers[chunk] == nil {
			l.timers[chunk] = new(gapTimer)
		}
		state := l.pieces.State(piece.ID{File: l.file.Short(), Chunk: chunk})
		switch from := state.Latest.From; {
		case state.Whole:
			delete(l.timers, chunk)
			whole.add(Verify{chunk})
		case state.Reserved: // a download is seeing to it
		case len(gaps[from]) < wire.MaxNeeds && l.timers[chunk].due(now, state):
			gaps[from] = append(gaps[from], needOf(chunk, state))
		}
	}
	for _, neighbour := range slices.Sorted(maps.Keys(gaps)) {
		asks.add(askForGaps(l.self, neighbour, l.file, gaps[neighbour]))
	}
	return append(asks, whole...)
}
