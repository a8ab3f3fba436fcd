package transfer

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/baseline"
	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/internal/core/transfer/passing"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/serve"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxInbox is the most messages that wait for the disk.
const maxInbox = 256

// An envelope is a message, and the route on which it came.
type envelope struct {
	message wire.Message
	frame   sublayer.Frame
}

// A wantHandler takes the messages of package wire. Of each want it serves the chunks
// that are here, and passes the rest on towards the provider.
type wantHandler struct {
	inbox chan envelope
	layer *sublayer.Layer
	send  wire.Sender
	hooks baseline.Hooks
	store local.Copies
	disk  *local.DiskLog

	pieces    *piece.Table
	sources   *download.Sources
	downloads *download.Manager
	server    *serve.Server
	watcher   *passing.Watcher
	copier    *passing.Copier
	merger    *merger

	dropped atomic.Uint64
}

// onMessage runs on the sub-layer's goroutine. It leaves whatever needs the disk to
// run, so that segments never wait for that.
func (h *wantHandler) onMessage(f *sublayer.Frame) (forward bool) {
	m, err := wire.Decode(f.Body)
	if err != nil {
		h.dropped.Add(1)
		return false
	}
	switch m.Verb {
	case wire.Want, wire.Promote:
		select {
		case h.inbox <- envelope{m, sublayer.Frame{Route: slices.Clone(f.Route), Hop: f.Hop}}:
		default:
			h.dropped.Add(1)
		}
		return false
	case wire.Place:
		h.hooks.Placed(&m, f.Route)
	default:
		if f.Arrived() && !m.Repair {
			h.downloads.Answer(f.Route[0], &m)
		}
	}
	return true
}

func (h *wantHandler) run(ctx context.Context) {
	for {
		select {
		case in := <-h.inbox:
			h.handle(&in.message, &in.frame)
		case <-ctx.Done():
			return
		}
	}
}

func (h *wantHandler) handle(m *wire.Message, f *sublayer.Frame) {
	var done bool
	if m.Verb == wire.Promote {
		done = h.watcher.Promote(m.File, f.Route[0])
	} else {
		done = h.onWant(m, f)
	}
	if !done && !f.Arrived() {
		_ = h.layer.Send(m.Frame(f.Route, f.Hop+1)) // if it is lost, the asker asks again
	}
}

// onWant answers for the chunks that this router can, and leaves the rest in m.
func (h *wantHandler) onWant(m *wire.Message, f *sublayer.Frame) (all bool) {
	held, diskErr := local.Copy(h.store, m.File)
	if diskErr != nil {
		h.disk.Warn("cannot look for a copy to serve", m.File, diskErr)
	}
	pull := h.merger.merge(m, f)
	var ours, lacking []wire.Need
	for _, n := range m.Needs {
		if pull != nil || held.Has(n.Chunk) || h.pieces.Block(m.File, n.Chunk) != nil {
			ours = append(ours, n)
		} else {
			lacking = append(lacking, n)
		}
	}
	if len(ours) > 0 {
		h.hooks.Answering(m, f.Back())
	}
	refused := h.server.Serve(m, ours, f.Back(), pull)
	m.Needs = slices.Concat(lacking, refused)

	switch {
	case len(m.Needs) == 0:
		return true
	case f.Arrived():
		// Absent lets the asker give up early, so it must be certain.
		absent := !m.Repair && len(refused) == 0 && diskErr == nil && !h.getting(m.File)
		h.send(f.Back(), &wire.Message{Verb: wire.Lack, File: m.File, Needs: m.Needs, Repair: m.Repair, Absent: absent})
	default:
		h.hooks.Relaying(m, f.Route)
		h.watcher.RelayedWant(m, f.Route)
	}
	return false
}

// getting reports whether more of a file may soon be here.
func (h *wantHandler) getting(id content.ID) bool {
	return h.downloads.Has(id.Short()) || h.copier.Has(id.Short()) || h.sources.Get(id) != nil
}
