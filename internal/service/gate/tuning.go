package gate

import "time"

// Together these keep a daemon under 64 MiB, whatever its clients do.
const (
	// maxConnections each take about 30 KiB, and their header.
	maxConnections = 640
	// maxHeader is in bytes. Each field takes far more memory than its text.
	maxHeader, maxFields = 16 << 10, 128

	// A download holds a chunk's buffer, of 65 KiB, and an upload a few.
	maxDownloads = 128
	maxUploads   = 16
	maxQuestions = 16
	maxTunnels   = 256
	// queueFor is how long a request waits for a place.
	queueFor = 2 * time.Minute

	headerTimeout = 20 * time.Second
	idleTimeout   = 2 * time.Minute
	// A client may neither take nor give a byte for stallFor. One that takes none
	// has only stallCrowded while others wait.
	stallFor, stallCrowded = time.Minute, 10 * time.Second
	// stallCheck is how often a write that is stuck looks at the time.
	stallCheck = 2 * time.Second
	// settle is how long a connection is safe from making way for a newer one.
	settle = time.Second

	// Past fewConnections, the kernel holds only maxUnsent bytes for each slow
	// reader. It would take megabytes, which make a lone reader a little faster.
	fewConnections, maxUnsent = 8, 64 << 10
)
