package local

import (
	"log/slog"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// warnEvery is the most often that a DiskLog writes.
const warnEvery = time.Minute

// A DiskLog logs the disk's errors that a router works around. When a stick has
// been pulled there is one for every chunk, so it drops most of them.
type DiskLog struct {
	log *slog.Logger

	mu     sync.Mutex
	warned time.Time
}

// NewDiskLog returns a DiskLog that writes to log.
func NewDiskLog(log *slog.Logger) *DiskLog { return &DiskLog{log: log} }

// Warn says what could not be done with a file.
func (l *DiskLog) Warn(what string, id content.ID, err error) {
	l.mu.Lock()
	due := time.Since(l.warned) >= warnEvery
	if due {
		l.warned = time.Now()
	}
	l.mu.Unlock()
	if due {
		l.log.Warn(what, "file", id, "error", err)
	}
}
