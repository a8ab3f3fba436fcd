package transfer

import (
	"cmp"
	"math/bits"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

// segments is the number into which a block is cut.
func segments(length, stride int) uint8 { return uint8((length + stride - 1) / stride) }

// pieceSize holds the most segments that a block can have, of either size.
const pieceSize = (content.MaxBlock/sublayer.LongBody + 1) * sublayer.LongBody

type pieceID struct {
	file  uint64
	chunk uint32
}

// A piece is a block in memory, being put together from segments. Once whole it
// never changes, and may be read without the Engine's lock.
type piece struct {
	pieceID
	buf    []byte
	length int
	count  uint8 // of segments; 0 until the first has come
	long   bool
	have   uint64 // a bit for each

	heard time.Time
	from  sublayer.RouterID // who transmitted the latest segment
	due   time.Time         // for asking about gaps; zero if none are expected
	hops  int               // how far that had come

	pinned  bool // a download wants it
	lent    bool // someone may be reading buf, so it cannot be used again
	saved   bool
	repairs int

	check  sync.Once
	proved *content.ID // the file to which it belongs, if any
}

func (p *piece) whole() bool { return p.count > 0 && bits.OnesCount64(p.have) == int(p.count) }

// add reports whether the segment made p whole.
func (p *piece) add(f *sublayer.Frame, overheard bool, now time.Time) bool {
	s := &f.Segment
	if p.whole() || s.Count > segments(content.MaxBlock, s.Stride()) {
		return false
	}
	if s.Count != p.count || s.Long != p.long {
		// The same chunk may come cut both ways. What is addressed to us will all come.
		if p.count != 0 && overheard {
			return false
		}
		p.count, p.long, p.have, p.length = s.Count, s.Long, 0, 0
	}
	p.heard, p.from = now, f.Transmitter()
	p.expectMore(s, overheard)

	// A plain segment is a mix of one.
	mix := cmp.Or(s.Mix, 1<<s.Index)
	if bits.OnesCount64(mix&^p.have) != 1 {
		return false
	}
	if p.buf == nil {
		p.buf = make([]byte, pieceSize)
	}
	at := bits.TrailingZeros64(mix&^p.have) * s.Stride()
	gained := p.buf[at : at+copy(p.buf[at:], f.Body)]
	xorSegments(gained, p.buf, mix&p.have)
	p.length, p.have, p.hops = max(p.length, at+len(gained)), p.have|mix, f.Hop+1
	return p.whole()
}

// expectMore sets when p's gaps are to be asked for, if s is the last we hear.
func (p *piece) expectMore(s *sublayer.Segment, overheard bool) {
	switch left := s.Count - 1 - s.Index; {
	case !overheard && !s.Repair:
		p.due = time.Time{} // the link repairs what is addressed to us
	case left == 0 && !s.Repair:
		p.due = p.heard
	case overheard && (left <= 3 || s.Repair):
		p.due = p.heard.Add(repairAfter)
	default:
		p.due = p.heard.Add(repairBlind)
	}
}

// gaps returns what to ask for, if it is time to.
func (p *piece) gaps(now time.Time) (n need, due bool) {
	if p.due.IsZero() || now.Before(p.due) || p.whole() || p.repairs >= repairTries {
		return n, false
	}
	p.repairs, p.due = p.repairs+1, now.Add(repairBlind)
	return p.need(), true
}

func (p *piece) need() need { return need{Chunk: p.chunk, Have: p.have, Long: p.long} }
