package local

import (
	"io/fs"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

func TestALostDiskIsLoggedOnceAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		l := NewDiskLog(slog.New(slog.NewTextHandler(&log, nil)))
		for range 150 {
			l.Warn("cannot read a chunk", content.ID{}, fs.ErrNotExist)
			time.Sleep(time.Second)
		}
		if lines := strings.Count(log.String(), "\n"); lines != 3 {
			t.Errorf("150 s took %d lines", lines)
		}
	})
}
