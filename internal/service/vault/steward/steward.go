// Package steward decides what must happen to one file's shares.
//
// Each file has a steward, which follows from the map. It learns all that it
// knows from the holders' reports and from readers' questions, so any router can
// take over. It holds no capability and no share that it would not hold anyway.
//
// A File is what the steward knows of one file. It is told of Holdings and of reads, and
// Decide returns Orders. It holds no socket or clock: it is given the map and the time.
package steward

import (
	"encoding/binary"

	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Member is a router that has a vault. One that restarts is a new member, since
// it has forgotten what it was told.
type Member struct {
	ID    sublayer.RouterID
	Epoch uint32
}

// Of returns a file's steward, by rendezvous hashing, or nothing if there are no members.
func Of(file share.ID, members []Member) (steward Member, ok bool) {
	var best uint64
	for _, m := range members {
		if weight := mix.Hash(binary.BigEndian.Uint64(file[:]), uint64(m.ID)); weight >= best {
			steward, best = m, weight
		}
	}
	return steward, len(members) > 0
}

// Holdings is all that one router has of one file.
type Holdings struct {
	File share.ID `cbor:"1,keyasint"`
	// Epoch and Serial order one router's Holdings.
	Epoch  uint32 `cbor:"2,keyasint"`
	Serial uint64 `cbor:"3,keyasint"`
	Shares []Held `cbor:"4,keyasint,omitempty"`
}

// Held is a share, or a tombstone.
type Held struct {
	Manifest share.Signed `cbor:"1,keyasint"`
	Index    int          `cbor:"2,keyasint,omitempty"`
	State    store.State  `cbor:"3,keyasint,omitempty"`
	Leaving  bool         `cbor:"4,keyasint,omitempty"`
}

// A Location says where a file's current version is: the newest that can be read.
type Location struct {
	// Manifest is empty if the steward knows of no committed version.
	Manifest share.Signed `cbor:"1,keyasint,omitempty"`
	Holders  []Holder     `cbor:"2,keyasint,omitempty"`
	// Newest is the highest version that any holder has, even one that is pending.
	Newest share.Version `cbor:"3,keyasint,omitempty"`
	// Reads and Updates are the recent ones, roughly.
	Reads   uint32 `cbor:"4,keyasint,omitempty"`
	Updates uint32 `cbor:"5,keyasint,omitempty"`
	// Others are the versions that neither this one, nor any other, has replaced.
	Others []Other `cbor:"6,keyasint,omitempty"`
	// Busy is set, and nothing else, for a writer that must wait for its Turn.
	Busy bool `cbor:"7,keyasint,omitempty"`
}

// An Other is a version that is kept beside the current one, or in spite of a removal.
type Other struct {
	Manifest share.Signed `cbor:"1,keyasint"`
	Holders  []Holder     `cbor:"2,keyasint,omitempty"`
}

// A Holder is a router with a share of a version. It may be off the map.
type Holder struct {
	Router sublayer.RouterID `cbor:"1,keyasint"`
	Index  int               `cbor:"2,keyasint,omitempty"`
	State  store.State       `cbor:"3,keyasint,omitempty"`
}

// A Verb is what an Order asks for.
type Verb int

// The verbs.
const (
	// Survey asks for a router's Holdings.
	Survey Verb = iota
	// Commit finishes what a writer began.
	Commit
	// Fetch has a router copy or rebuild a share, from the Holders.
	Fetch
	// Drop has a router delete its share, once the Holders confirm that it is spare.
	Drop
	// Remove hands a router the tombstone.
	Remove
)

// An Order is for one router, about one version.
type Order struct {
	Verb     Verb
	To       sublayer.RouterID
	Manifest *share.Manifest
	Index    int
	Holders  []Holder
}
