package index

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// A Stamp is a moment on one router's clock. A router's wall clock starts wrong
// and may jump by years, so ages are measured on the time since it booted.
type Stamp struct {
	_ struct{} `cbor:",toarray"`
	// Boot tells this run of the router's kernel from any other.
	Boot uint64
	// Uptime is in milliseconds.
	Uptime int64
	// Wall is Unix time in milliseconds, or 0 unless NTP had set the clock.
	Wall int64
}

// Time returns the wall clock's time, which is zero unless NTP had set it.
func (s Stamp) Time() time.Time {
	if s.Wall == 0 {
		return time.Time{}
	}
	return time.UnixMilli(s.Wall)
}

// A reading is another router's clock and ours at about the same moment.
type reading struct{ theirs, ours Stamp }

// elapsed returns the time from then until now, if there is a way to tell.
func elapsed(then, now Stamp, r reading) (_ time.Duration, known bool) {
	var ms int64
	switch {
	case then.Boot == now.Boot:
		ms = now.Uptime - then.Uptime
	case then.Boot == r.theirs.Boot && r.ours.Boot == now.Boot:
		ms = r.theirs.Uptime - then.Uptime + now.Uptime - r.ours.Uptime
	case then.Wall != 0 && now.Wall != 0:
		ms = now.Wall - then.Wall
	default:
		return 0, false
	}
	// A reading is late by its way here, so a new stamp may seem a little ahead.
	return time.Duration(max(ms, 0)) * time.Millisecond, ms > -maxSkew.Milliseconds() && ms < 1<<41
}

const maxSkew = 2 * time.Second

// KernelClock returns the clock of the router with a key. It runs on while the
// daemon restarts.
func KernelClock(key []byte) func() Stamp {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		id = []byte(rand.Text())
	}
	sum := sha256.Sum256(append(id, key...))
	base, started := uptime(), time.Now()
	return func() Stamp {
		// Only the kernel counts a suspension, and only Go counts virtual time.
		s := Stamp{Boot: binary.BigEndian.Uint64(sum[:]), Uptime: max(uptime(), base+time.Since(started)).Milliseconds()}
		if state, err := unix.Adjtimex(new(unix.Timex)); err == nil && state != unix.TIME_ERROR {
			s.Wall = time.Now().UnixMilli()
		}
		return s
	}
}

func uptime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &t) // every kernel that Go runs on has it
	return time.Duration(t.Nano())
}
