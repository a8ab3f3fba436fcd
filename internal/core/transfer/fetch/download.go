package fetch

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// ErrUnavailable is wrapped by every error with which a Download gives up.
var ErrUnavailable = errors.New("the file cannot be had now")

// Mesh is what a Download may ask about the mesh. Asking changes nothing.
type Mesh interface {
	// Map has routes that avoid distrusted routers. It is the same value until
	// something changes.
	Map() *routing.Map
	Trusted(sublayer.RouterID) bool
	// CrowdRoute is the route to this router in the tree of a crowd's provider.
	CrowdRoute(root sublayer.RouterID) sublayer.Route
}

// Pieces is what a Download may ask of the piece.Table. Asking changes nothing.
type Pieces interface {
	State(piece.ID) piece.State
	Spare() int
}

// Config is where a Download starts.
type Config struct {
	File content.ID
	// Size may be content.UnknownSize.
	Size int64
	// Info is the keeper's answer, and Fallback a router to try after its holders.
	Info     directory.Info
	Fallback sublayer.RouterID
	// Root is the provider of the crowd that the download is part of, or 0.
	Root sublayer.RouterID
	// Listening lets a chunk that was partly overheard be repaired, and not asked for.
	Listening bool

	Mesh   Mesh
	Pieces Pieces
}

// A Download fetches one file for all of a router's readers of it. It is not safe
// for concurrent use.
type Download struct {
	file      content.ID
	size      int64
	info      directory.Info // less its holders, which the providers have
	listening bool
	pieces    Pieces

	readers   readers
	slots     map[uint32]*slot
	providers *providers

	// From the latest Tick.
	held   func(chunk uint32) bool
	source bool

	progress   time.Time // when a chunk was last valid, or none was awaited
	toldToWait time.Time
	corrupt    int // chunks since the last valid one
}

// A slot is a chunk whose piece is reserved.
type slot struct {
	valid bool
	// overhearing is set once the neighbour that owes the chunk has sent it to
	// another router. It will not come again, so its gaps must be asked for.
	overhearing bool
	gaps        gapTimer
	// producing and err are of a call to this router's source.
	producing bool
	err       error
}

// New returns a Download with no readers. Give it a Read before the first Tick.
func New(c Config, now time.Time) *Download {
	d := &Download{
		file: c.File, size: c.Size, info: c.Info, listening: c.Listening, pieces: c.Pieces,
		slots: map[uint32]*slot{}, held: func(uint32) bool { return false }, progress: now,
		providers: &providers{mesh: c.Mesh, root: c.Root, candidates: newCandidates(c.Info.Holders, c.Fallback)},
	}
	d.info.Holders = nil
	return d
}

// Handle takes an event, and returns what to do about it.
func (d *Download) Handle(now time.Time, event Event) []Action {
	var out actions
	switch e := event.(type) {
	case Read:
		if d.readers.move(e.Reader, e.Window) {
			out.add(Wake{})
		}
	case Leave:
		d.readers.remove(e.Reader)
		out.add(Wake{})
	case Segment:
		d.onSegment(now, e, &out)
	case Assembled:
		d.onAssembled(&out)
	case Valid:
		d.onValid(now, e, &out)
	case Corrupt:
		d.onCorrupt(e.Chunk, &out)
	case Answer:
		d.onAnswer(now, e, &out)
	case Crowd:
		if d.CanJoinCrowd(e.Root) {
			d.providers.joinCrowd(e.Root)
		}
	case Holders:
		d.providers.candidates.refresh(e)
	case Produced:
		if s := d.slots[e.Chunk]; s != nil {
			s.producing, s.err = false, e.Err
		}
		out.add(Wake{})
	case Tick:
		d.onTick(now, e, &out)
	case Abort:
		out.add(End(e))
	}
	return out
}

func (d *Download) onSegment(now time.Time, e Segment, out *actions) {
	for _, p := range d.providers.active {
		owed, fromNeighbour := p.owes(e.Chunk), e.From == p.neighbour()
		sentToUs := owed && !e.Overheard
		if fromNeighbour || sentToUs {
			p.heard = now
		}
		sentToOthers := e.Overheard || e.Repair
		if !owed || !fromNeighbour || !sentToOthers || d.slots[e.Chunk].overhearing {
			continue
		}
		// Only this neighbour will repair the chunk, so segments of the other size,
		// overheard from elsewhere, are of no use.
		if state := d.piece(e.Chunk); state.Long != e.Long && !state.Whole {
			out.add(Restart{e.Chunk})
		}
		d.slots[e.Chunk].overhearing = true
		out.add(Wake{})
	}
}

func (d *Download) onAssembled(out *actions) {
	for _, chunk := range slices.Sorted(maps.Keys(d.slots)) {
		if !d.slots[chunk].valid && d.piece(chunk).Whole {
			out.add(Verify{chunk})
		}
	}
}

func (d *Download) onValid(now time.Time, e Valid, out *actions) {
	if e.FileSize != content.UnknownSize {
		d.size = e.FileSize
	}
	d.slots[e.Chunk].valid = true
	d.progress, d.corrupt = now, 0
	if p := d.providers.delivered(now, e.Chunk); p != nil {
		out.add(Rate{p.lastHops(d.piece(e.Chunk).Hops), Delivered})
	}
}

func (d *Download) onCorrupt(chunk uint32, out *actions) {
	d.corrupt++
	delete(d.slots, chunk)
	out.add(Discard{chunk})
	p, state := d.providers.settle(chunk), d.piece(chunk)
	// A chunk from another neighbour may be one that an earlier provider still had on
	// its way. There can be only a few of those, so after that this provider is blamed.
	if p != nil && (state.Latest.From == p.neighbour() || d.corrupt > ReadAhead) {
		p.failure = SentCorrupt
		out.add(Rate{p.lastHops(state.Hops), SentCorrupt})
	}
}

func (d *Download) onAnswer(now time.Time, e Answer, out *actions) {
	p := d.providers.through(e.From)
	if p == nil {
		return
	}
	switch m := e.Message; m.Verb {
	case wire.Wait:
		p.heard, d.toldToWait = now, now
	case wire.Crowd:
		if d.CanJoinCrowd(p.id()) {
			d.providers.joinCrowd(p.id())
		}
	case wire.Listen:
		for _, n := range m.Needs {
			if p.owes(n.Chunk) {
				d.slots[n.Chunk].overhearing = true
				d.slots[n.Chunk].gaps.expect(now, d.piece(n.Chunk))
			}
		}
	case wire.Lack:
		for _, n := range m.Needs {
			if p.owes(n.Chunk) {
				d.onLack(p, e.From, n.Chunk, m.Absent)
			}
		}
	}
	out.add(Wake{})
}

func (d *Download) onLack(p *provider, from sublayer.RouterID, chunk uint32, absent bool) {
	earliest := chunk == slices.Min(p.owed)
	// Until a stream's size is known, the later chunks may lie past its end.
	if earliest || d.size != content.UnknownSize {
		p.failure = Lacked
	}
	if earliest && absent {
		d.providers.candidates.denied(from, chunk)
	}
}

func (d *Download) onTick(now time.Time, e Tick, out *actions) {
	d.held, d.source = e.Held, e.Source
	for _, chunk := range d.providers.dropFailed(now, out) {
		d.slots[chunk].overhearing = false
	}
	// Releasing a piece may drop a loose one. So it comes last, when the loose pieces
	// that this tick counts on have been reserved.
	passed := d.dropPassed()
	d.pursue(now, d.pieces.Spare()+len(passed), out)
	for _, chunk := range passed {
		out.add(Release{chunk})
	}
}

// pursue asks for what the readers lack, or ends the download. Spare is how many
// pieces it may reserve for reading ahead.
func (d *Download) pursue(now time.Time, spare int, out *actions) {
	unasked, waiting := d.missing(spare, out)
	if !waiting {
		d.progress = now
	} else if d.source {
		d.toldToWait, d.providers.none = now, false
	}
	if err := d.overdue(now); err != nil || len(d.readers) == 0 {
		out.add(End{err})
		return
	}

	large := d.size != content.UnknownSize && content.Chunks(d.size) >= secondChunks
	switch {
	case len(unasked) == 0:
	case d.source:
		d.produce(unasked, out)
	case d.providers.choose(now, large):
		d.ask(now, unasked, out)
	default:
		// Each corrupt chunk took as much air as a valid one, so retries slow down.
		pause := RetryPause * time.Duration(max(d.corrupt-corruptFree, 1))
		out.add(LookUp{pause, d.providers.candidates.toListLast()})
		return
	}
	if d.repair(now, out) {
		out.add(Wake{RepairEvery})
	} else {
		out.add(Wake{StallAfter / 4})
	}
}

// dropPassed forgets and returns the chunks that no reader needs any more. One that is on
// its way, or has yet to be verified, stays so that it can still be saved.
func (d *Download) dropPassed() (passed []uint32) {
	for _, chunk := range slices.Sorted(maps.Keys(d.slots)) {
		s := d.slots[chunk]
		pending := !s.valid && (s.producing || d.providers.owing(chunk) != nil || d.piece(chunk).Whole)
		needed := pending || d.readers.want(chunk)
		if !needed || chunk >= content.Chunks(d.size) {
			delete(d.slots, chunk)
			d.providers.settle(chunk)
			passed = append(passed, chunk)
		}
	}
	return passed
}

// missing returns the chunks to ask for, the most pressing first, and whether any
// chunk is awaited at all.
func (d *Download) missing(spare int, out *actions) (unasked []uint32, waiting bool) {
	for ahead := range uint32(ReadAhead) {
		for _, r := range d.readers {
			chunk := r.window.Next + ahead
			if chunk >= min(r.window.End, content.Chunks(d.size)) || d.has(chunk, r.window) {
				continue
			}
			waiting = true
			s := d.slots[chunk]
			producing := s != nil && s.producing
			switch {
			case d.piece(chunk).Whole: // it was overheard or relayed
				d.reserve(chunk, out)
				out.add(Wake{})
			case producing || d.providers.owing(chunk) != nil || slices.Contains(unasked, chunk):
			case ahead == 0 || len(unasked) < spare:
				unasked = append(unasked, chunk)
			}
		}
	}
	return unasked, waiting
}

// has reports whether a reader would get an answer for a chunk, if only an error.
func (d *Download) has(chunk uint32, w Window) bool {
	if s := d.slots[chunk]; s != nil {
		return s.valid || s.err != nil
	}
	return d.held(chunk) && !w.Unreadable
}

func (d *Download) reserve(chunk uint32, out *actions) *slot {
	if d.slots[chunk] == nil {
		d.slots[chunk] = new(slot)
		out.add(Reserve{chunk})
	}
	return d.slots[chunk]
}

func (d *Download) overdue(now time.Time) error {
	idle, alone := now.Sub(d.progress), d.providers.none
	switch {
	case alone && idle > giveUpAlone:
		return fmt.Errorf("%w: no router that holds it can be reached", ErrUnavailable)
	case !alone && idle > RetryPause && !d.source && d.providers.allDeny():
		return fmt.Errorf("%w: the routers that are said to hold it do not", ErrUnavailable)
	case idle > GiveUpWaiting, idle > giveUpAfter && now.Sub(d.toldToWait) > giveUpAfter:
		return fmt.Errorf("%w: its holders have sent no valid chunk for %v", ErrUnavailable, idle.Round(time.Second))
	}
	return nil
}

// produce asks this router's source for chunks. An origin sends a file in order, so
// a chunk waits for the one before it.
func (d *Download) produce(chunks []uint32, out *actions) {
	for _, chunk := range chunks {
		before := d.slots[chunk-1]
		unfinished := before != nil && (before.producing || before.err != nil)
		if !unfinished && !slices.Contains(chunks, chunk-1) {
			d.reserve(chunk, out).producing = true
			out.add(Produce{chunk})
		}
	}
}

// ask shares chunks out among the providers that have room.
func (d *Download) ask(now time.Time, chunks []uint32, out *actions) {
	mayListen := d.listening && d.providers.direct == 0
	needs := map[*provider][]wire.Need{}
	for _, chunk := range chunks {
		p := d.providers.leastBusy()
		if !p.take(now, chunk) {
			break
		}
		// If its neighbour has sent the chunk to another router, only gaps are left.
		s, state := d.reserve(chunk, out), d.piece(chunk)
		s.overhearing = mayListen && state.Latest.From == p.neighbour() && s.gaps.running(state)
		if !s.overhearing {
			needs[p] = append(needs[p], needOf(chunk, state))
		}
	}
	for _, p := range d.providers.active {
		if needs[p] != nil {
			out.add(d.want(p, needs[p]))
		}
	}
}

func (d *Download) want(p *provider, needs []wire.Need) Send {
	m := wire.Message{
		Verb: wire.Want, File: d.file, Needs: needs, Size: max(d.size, 0),
		Popularity: float32(admission.Popularity(d.info.Popularity)),
		Deficit:    int16(min(max(d.info.Deficit, math.MinInt16), math.MaxInt16)),
		Crowd:      d.providers.root != 0, Direct: d.providers.direct > 0,
	}
	first := !p.introduced
	if first {
		p.introduced = true
		m.Holders, m.Web = d.OtherHolders(), d.info.Web
	}
	return Send{p.route.Reversed(), m, first}
}

// repair asks for the gaps in the chunks that are being overheard, and reports
// whether there are any such chunks.
func (d *Download) repair(now time.Time, out *actions) (overhearing bool) {
	for _, p := range d.providers.active {
		// A neighbour assumes that its listeners have heard a chunk. One that heard
		// none of it, or is out of tries, must speak up, or it would wait for as long
		// as other chunks go by.
		servedNextDoor := d.providers.root != 0 || p.route.Hops() == 1
		remind := servedNextDoor && p.remind(now)
		var needs []wire.Need
		for _, chunk := range p.owed {
			s, state := d.slots[chunk], d.piece(chunk)
			if remind && now.Sub(state.Latest.At) >= piece.Silence {
				s.overhearing = true
				s.gaps.restart(now, state)
			}
			overhearing = overhearing || s.overhearing
			if s.overhearing && s.gaps.due(now, state) {
				needs = append(needs, needOf(chunk, state))
			}
		}
		if needs != nil {
			out.add(askForGaps(p.route.Last(), p.neighbour(), d.file, needs))
		}
	}
	return overhearing
}

func (d *Download) piece(chunk uint32) piece.State {
	return d.pieces.State(piece.ID{File: d.file.Short(), Chunk: chunk})
}

// Size is the file's size, or content.UnknownSize until a proof has told it.
func (d *Download) Size() int64 { return d.size }

// Err is the error with which this router's source failed to produce a chunk.
func (d *Download) Err(chunk uint32) error {
	if s := d.slots[chunk]; s != nil {
		return s.err
	}
	return nil
}

// Info is the keeper's answer, with the holders that it named last.
func (d *Download) Info() directory.Info {
	info := d.info
	info.Holders = d.providers.candidates.holders
	return info
}

// OtherHolders lists the other routers that have the whole file.
func (d *Download) OtherHolders() []sublayer.RouterID { return d.providers.otherHolders() }

// CouldUse reports whether a chunk is worth collecting, though it was not asked for.
func (d *Download) CouldUse(chunk uint32) bool { return d.readers.approach(chunk) && !d.held(chunk) }

// AsksThrough reports whether a router is on the route from a provider.
func (d *Download) AsksThrough(id sublayer.RouterID) bool { return d.providers.through(id) != nil }

// CanJoinCrowd reports whether the download has the same provider as a crowd.
func (d *Download) CanJoinCrowd(root sublayer.RouterID) bool {
	return !d.source && d.providers.agreeWith(root)
}

// Route is the route from the first provider, or nil if there is none just now.
func (d *Download) Route() sublayer.Route {
	if len(d.providers.active) == 0 {
		return nil
	}
	return d.providers.active[0].route
}
