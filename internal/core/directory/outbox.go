package directory

import "slices"

// reportSize is roughly the size at which a report is full.
const reportSize = 8 << 10

// An outbox sorts news into reports, by keeper.
type outbox struct {
	ring    *Ring
	reports map[Member][]*Report
	sizes   map[Member]int // of each keeper's last report
	total   int
}

func newOutbox(ring *Ring) *outbox {
	return &outbox{ring: ring, reports: map[Member][]*Report{}, sizes: map[Member]int{}}
}

// An audience says which of a position's first k winners need to be told.
type audience func(position uint32, k int, winner Member) bool

func everyone(uint32, int, Member) bool { return true }

// newSince is the winners that an old ring did not have.
func newSince(old *Ring) audience {
	return func(position uint32, k int, winner Member) bool {
		return !slices.Contains(old.Winners(position, k), winner)
	}
}

// to returns a report for a keeper that has room for some more bytes.
func (o *outbox) to(keeper Member, bytes int) *Report {
	if len(o.reports[keeper]) == 0 || o.sizes[keeper] > reportSize {
		o.reports[keeper], o.sizes[keeper] = append(o.reports[keeper], new(Report)), 0
	}
	o.sizes[keeper] += bytes
	o.total += bytes
	return o.reports[keeper][len(o.reports[keeper])-1]
}

func (o *outbox) each(position uint32, k int, tell audience, bytes int, add func(*Report)) {
	for _, winner := range o.ring.Winners(position, k) {
		if tell(position, k, winner) {
			add(o.to(winner, bytes))
		}
	}
}

// keepers is how many winners hear of a holding. All hear of a pinned copy, so
// that a keeper's death hides no published file for a moment.
func (h *Holding) keepers() int {
	if h.Pinned {
		return Winners
	}
	return 1
}

const itemSize = 48

func (o *outbox) holding(h Holding, tell audience) {
	o.each(h.File.Position(), h.keepers(), tell, itemSize, func(r *Report) { r.Holdings = append(r.Holdings, h) })
}

func (o *outbox) hits(h Hits) {
	o.each(h.File.Position(), 1, everyone, itemSize, func(r *Report) { r.Hits = append(r.Hits, h) })
}

func (o *outbox) record(key string, s Signed, tell audience) {
	o.each(Position(key), Winners, tell, len(s), func(r *Report) { r.Records = append(r.Records, s) })
}
