// Package transfer moves files across the mesh, and keeps what it overhears.
//
// A downloader sends a want for a few chunks along a source route. The first router
// on it that has a chunk sends it back in segments. This package only connects the
// parts that do that work, each of which has its own state and lock:
//
//	wire      the messages
//	piece     segments in memory, and the check of each chunk's proof
//	fetch     what to ask for, of whom and when: a state machine
//	download  that machine on a real router, and the readers that wait for it
//	serve     sending chunks to those who want them
//	passing   copies of files that are on their way to others
//	save      verified blocks, from admission to the disk
//	crowd     the tree along which a crowd asks
//	mixing    one frame that repairs several listeners
//	baseline  the messages of the topk and path-delay policies
//
// Segments enter in segments.go, wants in wants.go, and clients in open.go.
package transfer
