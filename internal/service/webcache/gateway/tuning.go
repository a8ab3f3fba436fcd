package gateway

import (
	"time"
)

// Limits and timers. Routers that disagree on them still work together.
const (
	// readAhead is how many chunks a cursor reads past the last that was asked for.
	readAhead = 4
	// The most bytes in memory, over all files, that were read ahead, and that are
	// kept in case they are asked for again.
	maxAhead, maxBehind = 1536 << 10, 1024 << 10
	behindFor           = 5 * time.Second

	// A cursor reads through up to maxSkip chunks sooner than seek.
	maxSkip = 8
	// After a seek, it asks for firstSpan chunks, and then twice as many each time.
	firstSpan, lastSpan = 8, 1024

	maxFlights, maxSources  = 128, 256
	maxCursors, cursorsEach = 48, 4
	// maxAskers is how many routers are told that a file has broken off.
	maxAskers      = 64
	maxErrands     = 256
	maxAssignments = 512

	// stallAfter is how long an origin may take over one chunk.
	stallAfter = time.Minute
	// An origin that hangs up on a cursor which has paused this long is asked again.
	pausedAfter = 2 * time.Second
	// An idle cursor is closed, later if it could not seek back to where it is.
	cursorFor, loneCursorFor = 15 * time.Second, time.Minute
	// An idle source goes, later if it has yet to bring in the whole file.
	sourceFor, partialSourceFor = time.Minute, 30 * time.Minute
	sweepEvery                  = 2 * time.Second

	// mergeFor is how long a request waits for another's response.
	mergeFor = 15 * time.Second
	// assignFor is how long a keeper sends all who want one URL to one gateway.
	assignFor = 10 * time.Second
	// A keeper that lacks a record this long after it was made is told again.
	republishAfter = 5 * time.Second
	assignTimeout  = 2 * time.Second
	errandTimeout  = 10 * time.Second
)
