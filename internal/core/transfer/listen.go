package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// lacks reports whether a chunk that is overheard would be of use.
func (d *download) lacks(chunk uint32) bool {
	for _, w := range d.windows {
		if w.next <= chunk && chunk < w.next+maxLoose {
			return !d.held.Has(chunk)
		}
	}
	return false
}

// hear notes a segment that is for this router, or might as well be.
func (d *download) hear(f *sublayer.Frame, overheard bool, now time.Time) {
	for _, l := range d.lanes {
		owed, near := slices.Contains(l.asked, f.Segment.Chunk), f.Transmitter() == l.neighbour()
		if near || owed && !overheard {
			l.heard = now
		}
		if s := d.slots[f.Segment.Chunk]; owed && near && !s.aired && (overheard || f.Segment.Repair) {
			if s.long != f.Segment.Long && !s.whole() {
				s.count = 0 // what was heard from others is cut the other way
			}
			s.aired = true
			signal(d.wake)
		}
	}
	if d.offered == nil && !f.Segment.Repair {
		via := meshcache.Requested
		if d.relaying {
			via = meshcache.Relayed
		}
		o := d.offer(f, brief{d.file, d.holders(), d.info.Web, d.chosen}, via)
		if d.size > 0 {
			o.Size = d.size
		}
		d.offered = &o
		signal(d.wake)
	}
}

// mend asks for the gaps in the chunks that were sent to another router. It
// reports whether any is still being listened for.
func (d *download) mend(now time.Time) (listening bool) {
	for _, l := range d.lanes {
		// A neighbour takes a listener to have heard, and one that heard nothing, or has
		// used up its tries, would wait for as long as other chunks go by.
		forgotten := (d.root != 0 || l.route.Hops() == 1) && now.Sub(l.then) >= stallAfter && now.Sub(l.reminded) >= stallAfter
		if forgotten {
			l.reminded = now
		}
		var needs []need
		for _, chunk := range l.asked {
			s := d.slots[chunk]
			if forgotten && now.Sub(s.heard) >= repairBlind {
				s.aired, s.repairs, s.due = true, 0, now
			}
			if s.aired {
				listening = true
				if n, due := s.gaps(now); due {
					needs = append(needs, n)
				}
			}
		}
		if needs != nil {
			d.askForGaps(l.neighbour(), d.file, needs)
		}
	}
	return listening
}
