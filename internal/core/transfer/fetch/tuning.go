package fetch

import (
	"time"
)

// Limits and timers. Routers that disagree on them still work together.
const (
	// maxOwed is the most chunks that are asked of one provider at once. It need
	// only cover the way there and back.
	maxOwed = 3
	// A provider is asked for no more than it delivers in queueDelay, so that many
	// transfers through one relay do not overflow its queue.
	queueDelay = 600 * time.Millisecond
	// ReadAhead is how many chunks from its position a reader asks for.
	ReadAhead = 2 * maxOwed

	// StallAfter is how long a provider may send nothing before another is tried.
	// A crowd's chunks are passed from router to router, so they get longer.
	StallAfter      = 1500 * time.Millisecond
	crowdStallAfter = 3 * StallAfter
	// idleAfter is the same for a provider that sends anything but what it owes.
	idleAfter = 6 * time.Second
	// directChunks is how many chunks are asked for directly after a failure, with
	// no merging or listening on the way.
	directChunks = 16

	// RetryPause is the least wait before the keeper is asked again.
	RetryPause = 300 * time.Millisecond
	// corruptFree corrupt chunks do not lengthen that wait. A faulty relay has lost
	// our trust by then, and is routed around.
	corruptFree = 3 * maxOwed

	// A download fails when no valid chunk has come for giveUpAfter. It fails sooner
	// if there is nobody to ask, and later while a provider says to wait.
	giveUpAfter   = 15 * time.Second
	giveUpAlone   = 3 * time.Second
	GiveUpWaiting = 2 * time.Minute
	// It also fails once every holder has denied having a chunk this many times.
	maxDenials = 2

	// A second provider must multiply the throughput by secondGain, at no more than
	// secondCost times the airtime, and the file must have secondChunks chunks.
	secondGain, secondCost, secondChunks = 1.2, 1.5, 8

	// Gaps are asked for at once if a chunk's end was heard. If only a segment within
	// nearEnd of it was, they wait for repairAfter, and otherwise for piece.Silence.
	nearEnd     = 3
	repairAfter = 40 * time.Millisecond
	repairTries = 6
	// RepairEvery is how often a router that is listening looks for gaps.
	RepairEvery = repairAfter / 2
)
