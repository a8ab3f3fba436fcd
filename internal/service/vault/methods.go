package vault

import (
	"context"
	"errors"
	"sync"
	"time"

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

func (v *Vault) handle() {
	locateCall.Handle(v.channel, v.onLocate)
	reportCall.Handle(v.channel, act(v.onReport))
	beginCall.Handle(v.channel, act(v.onBegin))
	appendCall.Handle(v.channel, act(v.onAppend))
	sealCall.Handle(v.channel, act(v.onSeal))
	abortCall.Handle(v.channel, act(v.onAbort))
	commitCall.Handle(v.channel, act(v.onCommit))
	readCall.Handle(v.channel, v.onRead)
	surveyCall.Handle(v.channel, v.onSurvey)
	fetchCall.Handle(v.channel, act(v.onFetch))
	dropCall.Handle(v.channel, act(v.onDrop))
	removeCall.Handle(v.channel, act(v.onRemove))
}

type none struct{}

// act makes a handler of a function that has nothing to say unless it fails.
func act[Request any](do func(context.Context, sublayer.RouterID, Request) error) func(context.Context, sublayer.RouterID, Request) (none, error) {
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
}

type beginRequest struct {
	version
	// Size is the least that the share will take.
	Size int64 `cbor:"3,keyasint"`
}

type appendRequest struct {
	version
	Stripe int64  `cbor:"3,keyasint"`
	Block  []byte `cbor:"4,keyasint"`
}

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

// How long a router that is on the map may take to answer.
const (
	callTimeout = 10 * time.Second
	// syncTimeout is for an answer that waits for flash.
	syncTimeout = time.Minute
	// asideTimeout is for an answer that the caller can do without.
	asideTimeout = 3 * time.Second
)

func call[Request, Reply any](ctx context.Context, v *Vault, timeout time.Duration, m channel.Method[Request, Reply], to sublayer.RouterID, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return m.Call(ctx, v.channel, to, r)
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

type outcomes []error

func (o outcomes) err() error { return errors.Join(o...) }

func (o outcomes) successes() (n int) {
	for _, err := range o {
		if err == nil {
			n++
		}
	}
	return n
}
