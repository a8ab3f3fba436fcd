package supervisor

import (
	"os"
	"runtime"
	"runtime/debug"

	"github.com/earshot-mesh/earshot/board"
)

const (
	// gcPercent is how far garbage may grow over the live heap. That is mostly
	// buffers without pointers, so collecting often costs little.
	gcPercent = 10
	// The soft limit is a share of the RAM. Under the floor, the collector would
	// never rest.
	limitShare, limitFloor = 8, 12 << 20
)

// TuneRuntime sets Go up for a small router, except where GOMAXPROCS, GOGC or
// GOMEMLIMIT says otherwise.
func TuneRuntime() {
	// A frame is read, forwarded and written by three goroutines. On one thread that
	// costs no wake-ups, and a router has few cores to spare.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	if total := board.Describe("/").Memory.Total; os.Getenv("GOMEMLIMIT") == "" && total > 0 {
		debug.SetMemoryLimit(max(total/limitShare, limitFloor))
	}
}
