package meshcache

import "slices"

// A Shelf is what a newcomer would displace.
type Shelf struct {
	// Capacity is the whole budget, and Short the bytes that must be freed.
	Capacity, Short int64
	// Copies are the cheapest of each class, in the order of eviction.
	Copies []Copy
	// More is the bytes of optional copies that the list was too short to show.
	More int64
}

// of returns the copies of one class.
func (s *Shelf) of(class Class) []Copy {
	return slices.DeleteFunc(slices.Clone(s.Copies), func(c Copy) bool { return c.Class != class })
}

// afterOptional returns what is still short once the optional copies worth less
// than a limit have gone.
func (s *Shelf) afterOptional(limit float64) int64 {
	short := s.Short
	for _, c := range s.of(Optional) {
		if c.Worth >= limit {
			return short
		}
		short -= c.Bytes
	}
	return short - s.More
}

// fits reports whether a file would, once the optional copies worth less than a
// limit have gone. An original may displace other originals too.
func (s *Shelf) fits(o *Offer, limit float64) bool {
	short := s.afterOptional(limit)
	if o.Origin {
		for _, c := range s.of(Original) {
			short -= c.Bytes
		}
	}
	return o.Size <= s.Capacity && short <= 0
}

// floor is the worth of the dearest optional copy that a newcomer would evict.
func (s *Shelf) floor() (worth float64) {
	short := s.Short
	for _, c := range s.of(Optional) {
		if short <= 0 {
			break
		}
		worth, short = c.Worth, short-c.Bytes
	}
	return worth
}
