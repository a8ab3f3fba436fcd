package meshcache

import (
	"math/bits"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
)

type (
	// An ID names a file.
	ID = content.ID
	// A Block is a chunk with its proof.
	Block = content.Block
)

// A Class says why a copy is held, and so how readily it goes.
type Class uint8

// The classes, in the order in which they are evicted.
const (
	// Optional copies are kept while nothing better needs the room.
	Optional Class = iota + 1
	// Demand copies count towards a target, and go when the keeper consents.
	Demand
	// Original copies were published here, or came here from the web.
	Original
)

// String returns "optional", "demand" or "original".
func (c Class) String() string { return nameOf(c, "optional", "demand", "original") }

// Via is how a copy came to this router.
type Via uint8

// The ways in which a copy comes.
const (
	Published Via = iota + 1
	Requested     // this router was the downloader
	Relayed       // it was on the route
	Overheard     // it was beside the route
)

// String returns the constant's name in lower case.
func (v Via) String() string { return nameOf(v, "published", "requested", "relayed", "overheard") }

func nameOf[T ~uint8](v T, names ...string) string {
	if v < 1 || int(v) > len(names) {
		return "none"
	}
	return names[v-1]
}

// A Copy describes what a Store holds of one file.
type Copy struct {
	ID ID
	// Size is -1 while a stream's end has not been seen.
	Size int64
	// Bytes is what the copy takes of its budget.
	Bytes    int64
	Complete bool
	Class    Class
	Via      Via
	// Pinned copies are never evicted, and have a quota of their own.
	Pinned bool
	// Worth is the Policy's figure for the copy. By default, the least goes first.
	Worth float64
	// Uploads counts the chunks sent to other routers in about the last period.
	Uploads int

	have []byte // a bit for each chunk, until the copy is complete
	use  use
}

// held is false for the zero Copy, which stands for none.
func (c *Copy) held() bool { return c.Class != 0 }

// Has reports whether the copy includes a chunk.
func (c *Copy) Has(chunk uint32) bool {
	if c.Complete {
		return chunk < content.Chunks(c.Size)
	}
	return int(chunk/8) < len(c.have) && c.have[chunk/8]&(1<<(chunk%8)) != 0
}

// Chunks is the number of chunks that the copy includes.
func (c *Copy) Chunks() (n uint32) {
	if c.Complete {
		return content.Chunks(c.Size)
	}
	for _, b := range c.have {
		n += uint32(bits.OnesCount8(b))
	}
	return n
}

func (c *Copy) add(chunk uint32) {
	if short := int(chunk/8) + 1 - len(c.have); short > 0 {
		c.have = append(c.have, make([]byte, short)...)
	}
	c.have[chunk/8] |= 1 << (chunk % 8)
	c.Bytes += c.charge(chunk)
	if c.Chunks() == content.Chunks(c.Size) {
		c.Complete, c.have = true, nil
	}
}

func (c *Copy) remove(chunk uint32) {
	if c.Complete {
		c.Complete, c.have = false, make([]byte, (content.Chunks(c.Size)+7)/8)
		for i := range content.Chunks(c.Size) {
			c.have[i/8] |= 1 << (i % 8)
		}
	}
	c.have[chunk/8] &^= 1 << (chunk % 8)
	c.Bytes -= c.charge(chunk)
}

// minCharge stands for the disk block and the catalog row that even a tiny file
// takes.
const minCharge = 4 << 10

// charge is what a chunk takes of the budget.
func (c *Copy) charge(chunk uint32) int64 {
	if c.Size == content.UnknownSize {
		return content.ChunkSize
	}
	return min(max(c.Size, minCharge)-int64(chunk)*content.ChunkSize, content.ChunkSize)
}

// extents is the number of extent files that the copy may have.
func (c *Copy) extents() uint32 {
	chunks := uint32(len(c.have)) * 8
	if c.Complete {
		chunks = content.Chunks(c.Size)
	}
	return (chunks + extent.Slots - 1) / extent.Slots
}

func idOf(c Copy) ID { return c.ID }

// row returns the copy as the catalog stores it.
func (c *Copy) row() catalog.Copy {
	return catalog.Copy{
		ID: c.ID, Size: c.Size, Bytes: c.Bytes, Complete: c.Complete, Pinned: c.Pinned,
		Class: uint8(c.Class), Via: uint8(c.Via), Worth: c.Worth, Have: c.have,
		Used: c.use.last, Uses: c.use.count, Bonus: c.use.bonus,
	}
}

func copyOf(row catalog.Copy) Copy {
	return Copy{
		ID: row.ID, Size: row.Size, Bytes: row.Bytes, Complete: row.Complete, Pinned: row.Pinned,
		Class: Class(row.Class), Via: Via(row.Via), Worth: row.Worth, have: row.Have,
		use: use{last: row.Used, count: row.Uses, bonus: row.Bonus},
	}
}

func copiesOf(rows []catalog.Copy, err error) (copies []Copy, _ error) {
	copies = slices.Grow(copies, len(rows))
	for _, row := range rows {
		copies = append(copies, copyOf(row))
	}
	return copies, err
}
