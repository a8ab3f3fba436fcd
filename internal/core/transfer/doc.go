// Package transfer moves files across the mesh, and keeps what it overhears.
//
// A downloader asks for a few chunks at a time along a source route, and the
// first router on it that has a chunk sends it back in segments. Every router
// that hears the segments puts them together in memory. The same pieces then
// serve a client that is waiting, a copy that the policy chose to keep, and a
// neighbour that missed a segment.
package transfer
