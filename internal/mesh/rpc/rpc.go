// Package rpc carries a request to another router, and its reply back.
//
// A request is sent again until it is answered, so a handler must be safe to run
// twice. A call to oneself takes the same path, without the radio.
//
// A router has one Endpoint. A Method gives the types of a request and its reply to one
// of the numbers in methods.go, and both makes and handles such calls. A message that is
// larger than a frame travels in fragments.
package rpc

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// Hops repair their own losses, so a retry is for when a route broke.
	firstRetry, lastRetry = 700 * time.Millisecond, 3 * time.Second
	// maxServing is how many requests are handled at once.
	maxServing = 128
)

// ErrUnreachable means that the map has no route to the router.
var ErrUnreachable = errors.New("no route to the router")

// A RemoteError is a handler's error, as its caller sees it.
type RemoteError string

func (e RemoteError) Error() string { return string(e) }

// A Method is a kind of call, by its number on the wire.
type Method[Request, Reply any] uint8

type handler func(ctx context.Context, from sublayer.RouterID, request []byte) ([]byte, error)

// An Endpoint makes and answers one router's calls.
type Endpoint struct {
	layer    *sublayer.Layer
	maps     func() *routing.Map
	handlers map[uint8]handler
	running  *task.Group // the handlers of other routers' calls

	mu      sync.Mutex
	lastID  uint32
	waiting map[callID]chan message // our calls that await a reply
	serving map[callID]bool         // others' calls in hand, so that a retry is not run beside them
	partial assembler
}

// A callID names a call among those to, or those from, a router.
type callID struct {
	peer sublayer.RouterID
	n    uint32
}

// New returns an Endpoint that handles layer's call frames.
func New(layer *sublayer.Layer, maps func() *routing.Map) *Endpoint {
	e := &Endpoint{
		layer: layer, maps: maps, lastID: rand.Uint32(),
		handlers: map[uint8]handler{},
		running:  task.NewGroup(),
		waiting:  map[callID]chan message{},
		serving:  map[callID]bool{},
		partial:  assembler{},
	}
	layer.Handle(sublayer.KindCall, e.onFrame)
	return e
}

// Close ends the handlers that are running. The layer must have stopped.
func (e *Endpoint) Close() { e.running.Stop() }

// Handle sets the function that answers m. Call it before the layer runs.
func (m Method[Request, Reply]) Handle(e *Endpoint, answer func(context.Context, sublayer.RouterID, Request) (Reply, error)) {
	if e.handlers[uint8(m)] != nil {
		panic(fmt.Sprintf("rpc: method %d has two handlers", m))
	}
	e.handlers[uint8(m)] = func(ctx context.Context, from sublayer.RouterID, body []byte) ([]byte, error) {
		var request Request
		if err := cbor.Decode(body, &request); err != nil {
			return nil, err
		}
		reply, err := answer(ctx, from, request)
		return cbor.Encode(reply), err
	}
}

// Call asks a router, until it answers, leaves the map, or ctx ends.
func (m Method[Request, Reply]) Call(ctx context.Context, e *Endpoint, to sublayer.RouterID, request Request) (Reply, error) {
	var reply Reply
	answer, err := e.call(ctx, to, message{method: uint8(m), body: cbor.Encode(request)})
	switch {
	case err != nil:
		return reply, fmt.Errorf("call %v: %w", to, err)
	case answer.role == roleError:
		return reply, RemoteError(answer.body)
	}
	return reply, cbor.Decode(answer.body, &reply)
}

func (e *Endpoint) call(ctx context.Context, to sublayer.RouterID, request message) (message, error) {
	if len(request.body) > MaxMessage {
		return message{}, errTooLarge
	}
	m := e.maps()
	if to == m.Self() {
		return e.answer(ctx, to, request), nil
	}
	replies := make(chan message, 1)
	e.mu.Lock()
	e.lastID++
	request.id = e.lastID
	e.waiting[callID{to, request.id}] = replies
	e.mu.Unlock()
	defer func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.waiting, callID{to, request.id})
	}()

	var route sublayer.Route
	var retry <-chan time.Time
	for wait := firstRetry; ; {
		// Send when a retry is due, and at once if the map has lost a link of the route.
		if retry == nil || m.Throughput(route) == 0 {
			route = m.Route(m.Self(), to)
			if route == nil {
				return message{}, ErrUnreachable
			}
			e.send(route, request)
			retry, wait = time.After(wait), min(2*wait, lastRetry)
		}
		select {
		case reply := <-replies:
			return reply, nil
		case <-retry:
			retry = nil
		case <-m.Outdated():
		case <-ctx.Done():
			return message{}, ctx.Err()
		}
		m = e.maps()
	}
}

func (e *Endpoint) onFrame(f *sublayer.Frame) (forward bool) {
	if !f.Arrived() {
		return true
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	msg, whole := e.partial.add(f.Route[0], f.Body, time.Now())
	id := callID{f.Route[0], msg.id}
	switch {
	case !whole:
	case msg.role != roleRequest:
		select {
		case e.waiting[id] <- msg:
		default: // nobody waits, or this is a second reply
		}
	case !e.serving[id] && len(e.serving) < maxServing:
		e.serving[id] = true
		back := f.Back()
		e.running.Go(func(ctx context.Context) {
			e.send(back, e.answer(ctx, id.peer, msg))
			e.mu.Lock()
			defer e.mu.Unlock()
			delete(e.serving, id)
		})
	}
	return false
}

func (e *Endpoint) answer(ctx context.Context, from sublayer.RouterID, request message) message {
	var body []byte
	err := fmt.Errorf("router %v does not know method %d; it may need an upgrade", e.maps().Self(), request.method)
	if h := e.handlers[request.method]; h != nil {
		body, err = h(ctx, from, request.body)
		if len(body) > MaxMessage {
			err = errTooLarge
		}
	}
	if err != nil {
		text := []byte(err.Error())
		return message{role: roleError, method: request.method, id: request.id, body: text[:min(len(text), fragmentSize)]}
	}
	return message{role: roleReply, method: request.method, id: request.id, body: body}
}

func (e *Endpoint) send(route sublayer.Route, msg message) {
	for fragment := range msg.fragments() {
		if e.layer.Send(&sublayer.Frame{Kind: sublayer.KindCall, Route: route, Body: fragment}) != nil {
			return // the caller tries again
		}
	}
}
