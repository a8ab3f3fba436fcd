// Package copies keeps each published file pinned on as many routers as its record asks.
//
// No router is in charge, so that any may die. The publisher and every router with a
// pushed copy run a [Pusher], which asks the keepers who has the file pinned. If too few
// do, it offers the file to others. All choose the same routers, so their offers make one
// copy between them. If too many do, the last in that order lets its copy go.
//
// A [Host] answers the offers, and fetches the files that it takes, one at a time.
package copies

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxWaiting is the most names in any one queue.
	maxWaiting = 4096
	// offersPerCall is as many as fit a call, with the longest names.
	offersPerCall = 32
)

// pushCall is answered by a Host. A router that does not know it thereby declines.
const pushCall = rpc.Method[[]offer, reply](rpc.Push)

// An offer asks a router to keep a name's file. The router checks it against the record.
type offer struct {
	Key  string     `cbor:"1,keyasint"`
	File content.ID `cbor:"2,keyasint"`
	Size int64      `cbor:"3,keyasint"`
}

type reply struct {
	// Answers has one for each offer, unless the router has no pin quota at all.
	Answers []answer `cbor:"1,keyasint,omitempty"`
}

type answer uint8

const (
	declined answer = iota
	held            // the router has the whole file, for this name
	coming          // it will fetch the file
)

// Names are the records of names, as package library has them.
type Names interface {
	// Standing returns a key's record, which is nil if it has none. It fails if the name
	// or its file is blocked here.
	Standing(ctx context.Context, key string) (directory.Signed, error)
	// KeepRecord stores a record beside the copy of its file.
	KeepRecord(directory.Signed) error
}

// Keepers say who holds files, as a directory.Client does.
type Keepers interface {
	Describe(ctx context.Context, id content.ID, failed ...sublayer.RouterID) (directory.Info, error)
	Pinners(ctx context.Context, ids []content.ID) map[content.ID][]sublayer.RouterID
}

// Due is the names that the Pusher should look at soon. Its methods never block.
type Due struct {
	added task.Signal

	mu   sync.Mutex
	keys map[string]bool
	lost bool // some found no room
}

// NewDue returns an empty Due.
func NewDue() *Due { return &Due{added: task.NewSignal(), keys: map[string]bool{}} }

// Add says that a name has been published, pushed here or changed.
func (d *Due) Add(key string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.keys) < maxWaiting {
		d.keys[key] = true
	} else {
		d.lost = true
	}
	d.added.Notify()
}

func (d *Due) take() (keys []string, lost bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	keys, lost = slices.Sorted(maps.Keys(d.keys)), d.lost
	d.keys, d.lost = map[string]bool{}, false
	return keys, lost
}
