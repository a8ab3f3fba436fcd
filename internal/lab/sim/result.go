package sim

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// timePoints is the length of a Result's Timeline.
const timePoints = 12

// A Result is what a run measured. Means are over the requests that were served.
type Result struct {
	Policy   string `json:"policy"`
	Routers  int    `json:"routers"`
	Files    int    `json:"files"`
	Requests int    `json:"requests"`
	// Unserved requests came from a router that was cut off, or had no holder.
	Unserved int `json:"unserved"`
	// MeanHops counts a local hit as 0.
	MeanHops float64 `json:"mean_hops"`
	// LocalHits and Uplink are shares of the requests.
	LocalHits float64 `json:"local_hits"`
	Uplink    float64 `json:"uplink"`
	// Transmissions is of whole files, with retries, gaps and hand-offs.
	Transmissions float64 `json:"transmissions_per_request"`
	Calls         float64 `json:"calls_per_request"`
	// Rate is what a download would get with the air to itself. A local hit counts
	// as one hop, to the client.
	Rate     float64 `json:"mean_rate_mbps"`
	Timeline []Point `json:"timeline"`

	samples []sample
}

// A Point is the mean hops of the requests in a stretch of time that ends there.
type Point struct {
	Minutes  float64 `json:"minutes"`
	MeanHops float64 `json:"mean_hops"`
}

type sample struct {
	at   time.Duration
	hops uint16
}

func (r *Result) add(at time.Duration, out outcome) {
	r.Requests++
	if !out.served {
		r.Unserved++
		return
	}
	r.samples = append(r.samples, sample{at, uint16(out.hops)})
	if out.uplink {
		r.Uplink++
	} else if out.hops == 0 {
		r.LocalHits++
	}
	if out.rate == 0 {
		out.rate = 1 / sublayer.Airtime(meshRate).Seconds()
	}
	r.Rate += out.rate * sublayer.MaxBody * 8 / 1e6
}

func (r *Result) finish(transmissions, calls float64) {
	served := float64(max(len(r.samples), 1))
	r.LocalHits, r.Uplink, r.Rate = r.LocalHits/served, r.Uplink/served, r.Rate/served
	r.MeanHops, r.Transmissions, r.Calls = meanHops(r.samples), transmissions/served, calls/served
	r.Timeline = []Point{}
	for part := range slices.Chunk(r.samples, max((len(r.samples)+timePoints-1)/timePoints, 1)) {
		r.Timeline = append(r.Timeline, Point{part[len(part)-1].at.Minutes(), meanHops(part)})
	}
	r.samples = nil
}

func meanHops(samples []sample) (mean float64) {
	for _, s := range samples {
		mean += float64(s.hops)
	}
	return mean / float64(max(len(samples), 1))
}
