package fetch

import (
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An Event is something that has happened to a Download.
type Event interface{ event() }

// A ReaderID tells the readers of one Download apart.
type ReaderID uint64

// A Window is the chunks that a reader needs soon: from Next, and before End.
type Window struct {
	Next, End uint32
	// Unreadable is set if the disk has failed the reader, so that chunks must be
	// fetched even though they are held.
	Unreadable bool
}

type (
	// Read says that a reader has come, or has moved on.
	Read struct {
		Reader ReaderID
		Window Window
	}
	// Leave says that a reader has gone. The Download ends when the last one has.
	Leave struct{ Reader ReaderID }

	// Segment says that one is about to be added to its piece. It was addressed to
	// this router as the end of its route, or else overheard.
	Segment struct {
		Chunk                   uint32
		From                    sublayer.RouterID // its transmitter
		Overheard, Repair, Long bool
	}
	// Assembled says that some pieces may have become whole.
	Assembled struct{}
	// Valid answers Verify. FileSize is what the proof says, and may be unknown.
	Valid struct {
		Chunk    uint32
		FileSize int64
	}
	// Corrupt answers Verify.
	Corrupt struct{ Chunk uint32 }

	// Answer is a message from a provider, or from a relay that stands in for it.
	Answer struct {
		From    sublayer.RouterID
		Message wire.Message
	}
	// Crowd says that other routers are getting the file from Root, through this one.
	Crowd struct{ Root sublayer.RouterID }
	// Holders answers LookUp. Known is false if the keeper had no answer.
	Holders struct {
		Holders []directory.Holder
		Known   bool
	}
	// Produced answers Produce. With no error, the chunk's piece is now whole.
	Produced struct {
		Chunk uint32
		Err   error
	}

	// Tick has the Download look at everything, and ask for what is missing. Other
	// events only take note, so a burst of them leads to one want.
	Tick struct {
		// Held reports whether a chunk is on this router's disk.
		Held func(chunk uint32) bool
		// Source is set if the file is entering the mesh through this router.
		Source bool
	}
	// Abort ends the Download with an error.
	Abort struct{ Err error }
)

func (Read) event()      {}
func (Leave) event()     {}
func (Segment) event()   {}
func (Assembled) event() {}
func (Valid) event()     {}
func (Corrupt) event()   {}
func (Answer) event()    {}
func (Crowd) event()     {}
func (Holders) event()   {}
func (Produced) event()  {}
func (Tick) event()      {}
func (Abort) event()     {}

// An Action is something that a Download's caller is to do, in the order given.
type Action interface{ action() }

type (
	// Send sends a want along a route. First marks the first to its provider.
	Send struct {
		Route   sublayer.Route
		Message wire.Message
		First   bool
	}
	// LookUp asks the keeper for holders again, after a pause. Failed are those
	// that it should list last. The answer is a Holders event.
	LookUp struct {
		After  time.Duration
		Failed []sublayer.RouterID
	}
	// Produce asks this router's source for a chunk. The answer is Produced.
	Produce struct{ Chunk uint32 }
	// Verify checks and saves a whole piece. The answer is Valid or Corrupt.
	Verify struct{ Chunk uint32 }

	// Reserve is piece.Table.Reserve.
	Reserve struct{ Chunk uint32 }
	// Release is piece.Table.Release.
	Release struct{ Chunk uint32 }
	// Discard is piece.Table.Discard.
	Discard struct{ Chunk uint32 }
	// Restart is piece.Table.Restart.
	Restart struct{ Chunk uint32 }

	// Rate changes the scores of the routers that sent along a route.
	Rate struct {
		Route   sublayer.Route
		Outcome Outcome
	}
	// Switch reports that the provider at the start of a route has been given up.
	Switch struct {
		Route  sublayer.Route
		Reason Outcome
	}

	// Wake asks for Assembled and then Tick, after this long at the latest.
	Wake struct{ After time.Duration }
	// End releases all pieces. Err is nil if the readers have simply gone.
	End struct{ Err error }
)

func (Send) action()    {}
func (LookUp) action()  {}
func (Produce) action() {}
func (Verify) action()  {}
func (Reserve) action() {}
func (Release) action() {}
func (Discard) action() {}
func (Restart) action() {}
func (Rate) action()    {}
func (Switch) action()  {}
func (Wake) action()    {}
func (End) action()     {}

// An Outcome is what came of asking a provider.
type Outcome string

// The outcomes.
const (
	Delivered   Outcome = "delivered"
	SentCorrupt Outcome = "sent a corrupt chunk"
	Lacked      Outcome = "lacks a chunk"
	Stalled     Outcome = "stalled"
	Idled       Outcome = "sends no chunk"
	Rerouted    Outcome = "its route has changed"
)

// actions gathers the answer to one event.
type actions []Action

func (a *actions) add(action Action) { *a = append(*a, action) }
