package saving

import (
	"math"

	"github.com/earshot-mesh/earshot/routing"
)

const (
	// A router's count of requests halves in this many periods.
	demandHalfLife = 120
	// Every change is flooded, so one is advertised only if it is this ratio, and
	// this many standard deviations.
	demandRatio, demandSigmas = 1.5, 3
)

// A Meter counts one router's requests, for the Demand in its profile.
type Meter struct {
	count      float64
	advertised uint32
}

// Request counts one.
func (m *Meter) Request() { m.count++ }

// EndPeriod returns the Demand to advertise.
func (m *Meter) EndPeriod() uint32 {
	low, high := min(m.count, float64(m.advertised)), max(m.count, float64(m.advertised))
	if high > demandRatio*low && high-low > demandSigmas*math.Sqrt(high) {
		m.advertised = uint32(min(m.count, math.MaxUint32))
	}
	m.count *= math.Exp2(-1.0 / demandHalfLife)
	return m.advertised
}

// shares returns each router's part of the demand. Routers are taken to be alike
// but for differences that chance and stale adverts cannot explain.
func shares(routers []routing.Advert) []float32 {
	n := float64(len(routers))
	var mean, variance float64
	for _, r := range routers {
		mean += float64(r.Profile.Demand) / n
	}
	for _, r := range routers {
		d := float64(r.Profile.Demand) - mean
		variance += d * d / n
	}
	noise := demandSigmas*demandSigmas*mean + (demandRatio-1)*(demandRatio-1)*mean*mean/4
	share := make([]float32, len(routers))
	for i, r := range routers {
		relative := 1.0
		if variance > noise {
			relative += (1 - noise/variance) * (float64(r.Profile.Demand)/mean - 1)
		}
		share[i] = float32(relative / n)
	}
	return share
}
