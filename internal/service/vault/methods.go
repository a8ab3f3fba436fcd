package vault

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The vault's calls.
const (
	// To a steward.
	locateCall = channel.Method[locateRequest, steward.Location](rpc.VaultLocate)
	reportCall = channel.Method[[]steward.Holdings, none](rpc.VaultReport)

	// To a holder, from a writer.
	beginCall  = channel.Method[beginRequest, none](rpc.VaultBegin)
	appendCall = channel.Method[appendRequest, none](rpc.VaultAppend)
	sealCall   = channel.Method[shareRequest, none](rpc.VaultSeal)
	abortCall  = channel.Method[version, none](rpc.VaultAbort)

	// To a holder, from anyone.
	commitCall = channel.Method[version, none](rpc.VaultCommit)
	readCall   = channel.Method[readRequest, share.Block](rpc.VaultRead)
	surveyCall = channel.Method[share.ID, steward.Holdings](rpc.VaultSurvey)
	fetchCall  = channel.Method[shareRequest, none](rpc.VaultFetch)
	dropCall   = channel.Method[dropRequest, none](rpc.VaultDrop)
	removeCall = channel.Method[shareRequest, none](rpc.VaultRemove)
)

type none struct{}

// noReply makes a handler of a function that has nothing to say unless it fails.
func noReply[Request any](do func(context.Context, sublayer.RouterID, Request) error) func(context.Context, sublayer.RouterID, Request) (none, error) {
	return func(ctx context.Context, from sublayer.RouterID, r Request) (none, error) {
		return none{}, do(ctx, from, r)
	}
}

// A version names one version of one file, and so at most one share of a router.
type version struct {
	File    share.ID      `cbor:"1,keyasint"`
	Version share.Version `cbor:"2,keyasint"`
}

func versionOf(m *share.Manifest) version { return version{m.File, m.Version} }

type locateRequest struct {
	File share.ID `cbor:"1,keyasint"`
	// Count is set when a client is about to read the file.
	Count bool `cbor:"2,keyasint,omitempty"`
	// Turn names a writer that asks for its turn, or with Done ends it.
	Turn uint64 `cbor:"3,keyasint,omitempty"`
	Done bool   `cbor:"4,keyasint,omitempty"`
}

type beginRequest struct {
	version
	// Size is the least that the share will take.
	Size int64 `cbor:"3,keyasint"`
}

// An appendRequest carries the next block of a share.
type appendRequest struct {
	version
	Stripe int64  `cbor:"3,keyasint"`
	Block  []byte `cbor:"4,keyasint"`
}

// A readRequest asks for one block of the holder's share.
type readRequest struct {
	version
	Stripe int64 `cbor:"3,keyasint"`
	// Reader tells apart the reads that one router has under way.
	Reader uint32 `cbor:"4,keyasint"`
}

type shareRequest struct {
	File     share.ID         `cbor:"1,keyasint"`
	Manifest share.Signed     `cbor:"2,keyasint"`
	Index    int              `cbor:"3,keyasint,omitempty"`
	Sources  []steward.Holder `cbor:"4,keyasint,omitempty"`
}

type dropRequest struct {
	version
	// Witnesses can confirm that the share is spare.
	Witnesses []steward.Holder `cbor:"3,keyasint"`
}

// together runs do for all items at once, and returns their errors.
func together[T any](items []T, do func(i int, item T) error) outcomes {
	errs := make(outcomes, len(items))
	var running sync.WaitGroup
	for i, item := range items {
		running.Go(func() { errs[i] = do(i, item) })
	}
	running.Wait()
	return errs
}

// outcomes has an error, or nil, for each of the calls that were made together.
type outcomes []error

func (o outcomes) joined() error { return errors.Join(o...) }

func (o outcomes) first() error { return cmp.Or(o...) }

func (o outcomes) successes() (n int) {
	for _, err := range o {
		if err == nil {
			n++
		}
	}
	return n
}
