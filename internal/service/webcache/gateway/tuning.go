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
	maxTallies     = 2 * maxSources
	maxDoubted     = 256

	// stallAfter is how long an origin may take over one chunk.
	stallAfter = time.Minute
	// An origin that hangs up on a cursor which has paused this long is asked again.
	pausedAfter = 2 * time.Second
	// setbackFor is how long the chunks at which a cursor has failed are not tried again.
	setbackFor = 2 * time.Second
	// An idle cursor is closed, later if it could not seek back to where it is.
	cursorFor, loneCursorFor = 15 * time.Second, time.Minute
	// An idle source goes, later if it has yet to bring in the whole file.
	sourceFor, partialSourceFor = time.Minute, 30 * time.Minute
	sweepEvery                  = 2 * time.Second
	// keepWithin is how long after a source's last use its copy is still looked for.
	keepWithin = 3 * sweepEvery

	// mergeFor is how long a request waits for another's response.
	mergeFor = 15 * time.Second
	// assignFor is how long a keeper sends all who want one URL to one gateway.
	assignFor = 10 * time.Second
	// A keeper that lacks a record this long after it was made is told again.
	republishAfter = 5 * time.Second
	assignTimeout  = 2 * time.Second
	errandTimeout  = 10 * time.Second

	// hurryFor is how long a gateway may take to connect, if others could be asked. It tests
	// its line if a connection that was open already has brought no answer for probeAfter.
	hurryFor, probeAfter = 1500 * time.Millisecond, 500 * time.Millisecond
	// doubtFor is how long a gateway whose line seems dead is asked last.
	doubtFor = 30 * time.Second
)

// retryPauses are the waits before each try to resume a body that has broken off. They
// start again with every chunk that arrives.
var retryPauses = []time.Duration{0, time.Second, 2 * time.Second, 4 * time.Second, 8 * time.Second, 15 * time.Second}
