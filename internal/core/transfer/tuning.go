package transfer

import "time"

// Limits and timers. Routers that disagree on them still work together.
const (
	// laneWindow is the chunks asked of one provider at once. Hops repair their
	// own losses, so it need only cover the way there and back.
	laneWindow = 3
	// A lane asks for no more than arrives in laneDelay, so that many transfers
	// through one relay do not overflow its queue.
	laneDelay = 600 * time.Millisecond
	// readAhead is how many chunks past its position a reader asks for.
	readAhead = 2 * laneWindow
	// Past maxPinned chunks in memory, readers get only the one that they need.
	maxPinned = 48
	// maxLoose is the most chunks in memory that no download has asked for.
	maxLoose = 20
	looseFor = 3 * time.Second

	// stallAfter is how long a provider may send nothing before another is tried.
	stallAfter = 1500 * time.Millisecond
	// idleAfter is the same for one that sends anything but what it was asked for.
	idleAfter  = 6 * time.Second
	retryPause = 300 * time.Millisecond
	// A download fails when no chunk has come for giveUpAfter. That is shorter if
	// there is nobody to ask, and longer while a provider says that it is waiting.
	giveUpAfter, giveUpAlone, giveUpWaiting = 15 * time.Second, 3 * time.Second, 2 * time.Minute
	// It fails sooner once each holder has denied having a chunk so many times.
	denials = 2
	// spoiltFree bad chunks slow no retry: a faulty relay is distrusted by then.
	spoiltFree = 3 * laneWindow

	// A second provider must add this much throughput, at no more than this much
	// airtime for each chunk, and only for a file of this many chunks.
	secondGain, secondCost, secondChunks = 1.2, 1.5, 8

	// Gaps are filled at once if a chunk's end was heard, after repairAfter of
	// silence if its end was near, and otherwise after repairBlind.
	repairAfter, repairBlind = 40 * time.Millisecond, 300 * time.Millisecond
	repairTries              = 6
	// mixAfter lets neighbours' wants for gaps gather, to be answered together.
	mixAfter = 15 * time.Millisecond

	// A relay that has merged a want gives it back after mergeFor without a chunk,
	// and mergeHop for each hop of the asker's way. The asker then goes direct for
	// directChunks. So the router next to a fault goes first, and feeds those behind
	// it. If all went at once, they would choke the links that they share.
	mergeFor, mergeHop = 6 * time.Second, time.Second
	crowdStall         = 3 * stallAfter
	directChunks       = 16
	// Wants that pass within crowdWithin of each other, for chunks near each other,
	// are a crowd's. A chunk sent within airedFor may have been overheard.
	crowdWithin = 250 * time.Millisecond
	airedFor    = 500 * time.Millisecond
	// linger keeps a sender's download going from one want to the next.
	linger = 500 * time.Millisecond

	// maxUnsaved is the most chunks that wait for a keeper's leave to be saved.
	maxUnsaved = 8
	maxLast    = 1024

	// transferEnds is the silence after which a transfer is taken to be over.
	transferEnds = 2 * time.Second

	// warnEvery is the most often that trouble with the disk is logged.
	warnEvery = time.Minute

	maxHearings = 256
	maxIntakes  = 16
	maxSenders  = 64
	maxNeeds    = 16
	maxInbox    = 256
)
