package quiet

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestRepeatsAreLeftOutAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := slog.New(slog.NewTextHandler(NewWriter(&out), &slog.HandlerOptions{Level: slog.LevelDebug}))
		for n := range 100 {
			log.Warn(`cannot "write"`, "chunk", n)
			log.Debug("detail")
		}
		log.Warn(`cannot "read"`)
		time.Sleep(window)
		log.Warn(`cannot "write"`, "chunk", 100)
		log.Warn(`cannot "write"`, "chunk", 101)
		for text, want := range map[string]int{"write": burst + 2, "detail": 100, "read": 1, "omitted": 1, "chunk=100 omitted=90\n": 1} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%q came %d times, not %d", text, got, want)
			}
		}
	})
}
