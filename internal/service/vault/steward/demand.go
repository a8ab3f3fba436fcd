package steward

import (
	"math"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// halfLife is that of the counts of reads and updates, in periods.
	halfLife = 10
	// A count below negligible is forgotten.
	negligible = 0.05
)

// observe lets the counts decay until now, and counts an update if v is a new version.
func (f *File) observe(v *share.Manifest, now time.Time) {
	fade := math.Exp2(-float64(now.Sub(f.decayed)) / float64(halfLife*f.period))
	f.decayed = now
	for id, n := range f.demand.Reads {
		f.demand.Reads[id] = n * fade
		if n*fade < negligible {
			delete(f.demand.Reads, id)
		}
	}
	f.demand.Updates *= fade
	if f.demand.Updates < negligible {
		f.demand.Updates = 0
	}
	if v.Version > f.version {
		if f.version != 0 {
			f.demand.Updates++
		}
		f.version, f.currentSince = v.Version, now
	}
}

func (f *File) countRead(reader sublayer.RouterID) {
	if f.demand.Reads == nil {
		f.demand.Reads = map[sublayer.RouterID]float64{}
	}
	if f.demand.Reads[reader] > 0 || len(f.demand.Reads) < maxReaders {
		f.demand.Reads[reader]++
	}
}
