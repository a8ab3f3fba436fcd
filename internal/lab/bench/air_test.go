package bench

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

// tcpFrame is IPv4, with headers of 20 bytes.
func tcpFrame(payload int) radio.SentFrame {
	frame := make([]byte, 14+20+20+payload)
	frame[12], frame[14], frame[14+9], frame[14+20+12] = 0x08, 0x45, 6, 5<<4
	return radio.SentFrame{Data: frame, Airtime: time.Second}
}

func TestQuietWaitsForFilesButNotForUpkeep(t *testing.T) {
	for _, c := range []struct {
		sendsFor time.Duration
		ends     bool
	}{{0, true}, {25 * time.Second, true}, {time.Hour, false}} {
		synctest.Test(t, func(t *testing.T) {
			meter := newAirMeter()
			go func() {
				for at := time.Second; task.Sleep(t.Context(), time.Second) == nil; at += time.Second {
					meter.count(tcpFrame(0))
					if at <= c.sendsFor {
						meter.count(tcpFrame(100))
					}
				}
			}()
			tail, ended := meter.awaitQuiet(t.Context(), 10*time.Second)
			wrongTail := ended && tail != c.sendsFor
			if ended != c.ends || wrongTail {
				t.Errorf("sending for %v: got %v, %v", c.sendsFor, tail, ended)
			}
		})
	}
}

func TestKindOfShortFrames(t *testing.T) {
	frame := tcpFrame(1).Data
	for n := range 14 + 20 + 20 {
		if kind := kindOf(frame[:n], new(sublayer.Frame)); kind != "other" {
			t.Errorf("%d bytes: got %s", n, kind)
		}
	}
}
