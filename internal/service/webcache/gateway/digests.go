package gateway

import (
	"errors"
	"hash/maphash"
)

// A source remembers the digests of 1 GiB of chunks, in 128 KiB.
const pageChunks, maxPages = 64, 256

var (
	errChanged   = errors.New("the file has changed at its origin")
	errForgotten = errors.New("the gateway cannot tell whether the file has changed at its origin")

	// The seed is secret, so an origin cannot aim at a collision.
	seed = maphash.MakeSeed()
)

// digests remembers a hash of each chunk of a file that has been given to the mesh. So none
// of those is given again with other bytes, whatever the origin's validators say.
type digests struct {
	pages map[uint32]*[pageChunks]uint64 // nil once forgotten
	order []uint32                       // of those remembered, the oldest first
	count uint32
	// vouched is set if a strong validator vouches for a chunk whose digest is forgotten.
	vouched bool
}

func digestOf(data []byte, last bool) uint64 {
	digest := maphash.Bytes(seed, data)<<2 | 1 // never 0, which stands for none
	if last {
		digest |= 2
	}
	return digest
}

// admitsAll reports whether no chunk would be refused only because its digest is forgotten.
func (d *digests) admitsAll() bool { return d.vouched || len(d.pages) == len(d.order) }

// admit notes a chunk's digest, unless it has another.
func (d *digests) admit(chunk uint32, digest uint64) error {
	n := chunk / pageChunks
	page, seen := d.pages[n]
	if !seen {
		if d.pages == nil {
			d.pages = map[uint32]*[pageChunks]uint64{}
		}
		page = new([pageChunks]uint64)
		d.pages[n] = page
		d.order = append(d.order, n)
		if len(d.order) > maxPages {
			d.pages[d.order[0]] = nil
			d.order = d.order[1:]
		}
	}
	if page == nil && d.vouched {
		return nil
	}
	if page == nil {
		return errForgotten
	}
	if known := &page[chunk%pageChunks]; *known == 0 {
		*known = digest
		d.count++
	} else if *known != digest {
		return errChanged
	}
	return nil
}
