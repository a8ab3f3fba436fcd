// Package fetch decides what a router asks for, of whom, and when.
//
// It is a state machine with no clock, socket or lock. The caller gives a Download
// each Event with the time, and carries out the Actions that come back. A Listener
// is the smaller machine of a router that only overhears. Package download drives
// the first on a real router, and the stories in testdata show it at work.
//
// A Download asks its provider for a few chunks at a time. Every hop repairs its own
// losses, so a chunk that is addressed to this router is never asked for twice from
// one provider. A provider that stalls, lacks a chunk or sends a corrupt one is
// replaced. A chunk that was sent to a neighbour instead is overheard, with gaps,
// and those are asked for next door.
package fetch
