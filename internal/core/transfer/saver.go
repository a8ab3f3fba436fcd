package transfer

import (
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A saver writes a download's copy, if there is to be one.
type saver struct {
	decided bool
	// leave is not nil while a keeper's answer is awaited. Readers do not wait for
	// it, and their blocks do.
	leave   chan *meshcache.Fill
	unsaved map[uint32]content.Block
	fill    *meshcache.Fill
}

// decideOnce asks the Policy whether this router keeps what it downloads.
func (d *download) decideOnce() {
	d.mu.Lock()
	o, decided := d.offered, d.decided
	d.mu.Unlock()
	s := &d.saver
	if o == nil || s.decided {
		return
	}
	if s.decided = true; decided == nil {
		decided = new(d.consider(*o))
	}
	if decided.Claim == nil {
		s.fill = d.admit(*o, *decided)
		return
	}
	leave := make(chan *meshcache.Fill, 1)
	s.leave, s.unsaved = leave, map[uint32]content.Block{}
	go func() { leave <- d.admit(*o, *decided) }()
}

func (d *download) save(chunk uint32, b content.Block) {
	d.decideOnce()
	s := &d.saver
	if s.leave != nil {
		if s.unsaved[chunk] = b; len(s.leave) > 0 || len(s.unsaved) >= maxUnsaved {
			d.awaitLeave()
		}
	} else if s.fill != nil && !d.put(s.fill, d.file, chunk, b) {
		d.stopSaving()
	}
}

func (d *download) awaitLeave() {
	s := &d.saver
	s.fill, s.leave = <-s.leave, nil
	for chunk, b := range s.unsaved {
		d.save(chunk, b)
	}
	s.unsaved = nil
}

func (d *download) stopSaving() {
	s := &d.saver
	if s.leave != nil {
		d.awaitLeave()
	}
	if s.fill != nil {
		s.fill.Close()
		s.fill = nil
	}
}
