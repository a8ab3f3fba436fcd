package meshcache

// A Decision is a Policy's answer. The zero value keeps nothing.
type Decision struct {
	// Class is 0 to keep no copy.
	Class Class
	Worth float64
	// Outbids is the highest Worth of an optional copy that may be evicted.
	Outbids float64
	// Evict lists other copies to evict, in turn, until Short bytes are free.
	// Network-demand ones need their keepers' consent. If too many are refused,
	// nothing is kept.
	Evict []Copy
	Short int64
	// Bid, if not 0, is told to those keepers as the newcomer's worth.
	Bid float64
	// Claim, if not nil, leaves the last word to the file's keeper, who sees every
	// router that wants the file and knows what each copy would save.
	Claim *Claim
	// Pinned puts the copy under the pin quota, and out of eviction's reach.
	Pinned bool
	// Promote tells the relay that took a copy to make it network-demand.
	Promote bool
}

// A Claim is what a copy must save to be worth keeping.
type Claim struct {
	// Price is the worth of the copies that it would displace.
	Price float64
	// Cost is the airtime of getting it, in hops of the whole file.
	Cost float64
}

// DemandWeight is how much more a copy counts when its target calls for it.
const DemandWeight = 1.5

// Granted returns d as the keeper's answer to its Claim leaves it.
func (d Decision) Granted(worth float64, demand bool) Decision {
	d.Worth, d.Bid, d.Claim = worth, worth, nil
	if demand {
		d.Class, d.Bid = max(d.Class, Demand), DemandWeight*worth
	}
	d.Outbids = max(d.Outbids, worth)
	return d
}

// Clear calls evict on the copies in d.Evict until enough have gone, and reports
// whether they have. It stops as soon as the rest could not be enough, so that
// few go for nothing.
func (d Decision) Clear(evict func(Copy) (gone bool)) bool {
	short, left := d.Short, int64(0)
	for _, c := range d.Evict {
		left += c.Bytes
	}
	for _, c := range d.Evict {
		if short <= 0 || left < short {
			break
		}
		left -= c.Bytes
		if evict(c) {
			short -= c.Bytes
		}
	}
	return short <= 0
}
