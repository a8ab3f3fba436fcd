// Package sublayer moves frames along source routes, in UDP between
// neighbours.
//
// A relay forwards each frame as it arrives. Every hop is a small reliable
// link of its own, so a loss is repaired where it happened and a duplicate goes
// no further. Frames may still be reordered, or dropped when a link dies or a
// queue is full: the two ends of a route deal with that.
//
// A link is either to a neighbour on the radio, or routed: plain UDP across
// routers that do not run Earshot.
//
// A Layer has two goroutines, under one lock. One reads frames from the Conn, and
// hands them to a Handler or to the next link's queue (receive.go). The other takes
// what is due from each link in turn, and writes it in batches (transmit.go). The
// linkTable holds the links, and each link its handshake, its queue, and the sender
// and receiver that repair its losses (repair.go).
//
// The format is laid out in docs/reference/protocol.md.
package sublayer
