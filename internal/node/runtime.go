package node

import (
	"os"
	"runtime/debug"

	"github.com/earshot-mesh/earshot/board"
)

const (
	// gcPercent is how far garbage may grow over the live heap. That is mostly
	// buffers without pointers, so collecting often costs little.
	gcPercent = 20
	// The soft limit is a share of the RAM. Under the floor, the collector would
	// never rest.
	limitShare, limitFloor = 8, 12 << 20
)

// TuneRuntime sets Go's collector up for a small router, except where GOGC or
// GOMEMLIMIT says otherwise.
func TuneRuntime() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	if total := board.Describe("/").Memory.Total; os.Getenv("GOMEMLIMIT") == "" && total > 0 {
		debug.SetMemoryLimit(max(total/limitShare, limitFloor))
	}
}
