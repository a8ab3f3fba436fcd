package directory

import "slices"

const (
	// reportSize is roughly the size at which a report is full.
	reportSize = 8 << 10
	// itemSize is roughly what one Holding, or one file's Hits, adds to a report.
	itemSize = 48
)

// An outbox sorts news into reports, by the winner that must hear it.
type outbox struct {
	ring    *Ring
	reports map[Member][]*Report
	sizes   map[Member]int // of each winner's last report
	total   int            // the size of all the reports
}

func newOutbox(ring *Ring) *outbox {
	return &outbox{ring: ring, reports: map[Member][]*Report{}, sizes: map[Member]int{}}
}

// An audience says whether one of a position's first k winners needs to be told.
type audience func(position uint32, k int, winner Member) bool

func everyone(uint32, int, Member) bool { return true }

// newSince is the audience of those that were not winners on an old ring.
func newSince(old *Ring) audience {
	return func(position uint32, k int, winner Member) bool {
		return !slices.Contains(old.Winners(position, k), winner)
	}
}

func (o *outbox) addHolding(h Holding, tell audience) {
	o.add(h.File.Position(), h.winners(), tell, itemSize, func(r *Report) { r.Holdings = append(r.Holdings, h) })
}

func (o *outbox) addHits(h Hits) {
	o.add(h.File.Position(), 1, everyone, itemSize, func(r *Report) { r.Hits = append(r.Hits, h) })
}

func (o *outbox) addRecord(key string, s Signed, tell audience) {
	// A keeper that cannot read Freed comes to the same owner if it hears the name's history.
	if r, err := s.Decode(); err == nil {
		for _, freed := range slices.Backward(r.freedBy()) {
			o.addSigned(key, freed.signed, tell)
		}
	}
	o.addSigned(key, s, tell)
}

func (o *outbox) addSigned(key string, s Signed, tell audience) {
	o.add(Position(key), Winners, tell, len(s), func(r *Report) { r.Records = append(r.Records, s) })
}

// add has write put an item in a report for each of a position's first k winners that
// needs it.
func (o *outbox) add(position uint32, k int, tell audience, size int, write func(*Report)) {
	for _, winner := range o.ring.Winners(position, k) {
		if tell(position, k, winner) {
			write(o.reportFor(winner, size))
		}
	}
}

// reportFor returns a winner's report that has room for size more bytes.
func (o *outbox) reportFor(winner Member, size int) *Report {
	if len(o.reports[winner]) == 0 || o.sizes[winner] > reportSize {
		o.reports[winner] = append(o.reports[winner], new(Report))
		o.sizes[winner] = 0
	}
	o.sizes[winner] += size
	o.total += size
	return o.reports[winner][len(o.reports[winner])-1]
}
