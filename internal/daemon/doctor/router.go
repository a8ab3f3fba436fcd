package doctor

import (
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// earliestYear is one in which Earshot existed.
	earliestYear = 2026
	maxSkew      = 5 * time.Minute
	// minFree leaves the catalog room to grow.
	minFree = 16 << 20
)

func daemon(f *Facts) []Finding {
	if f.Silent != nil {
		return found(Fail, "start it with `service earshot start` or `earshot serve`, and read its log (`logread -e earshot`); "+
			"if it listens elsewhere, give --server", "it does not answer: %v", f.Silent)
	}
	r := f.Status.Router
	return ok("earshot %s on %s, up %v", r.Version, r.Name, time.Duration(r.Uptime)*time.Second)
}

func settings(f *Facts) (findings []Finding) {
	const reload = "`service earshot reload`, or send SIGHUP"
	switch {
	case f.ConfigFaults != nil:
		for fault := range strings.SplitSeq(f.ConfigFaults.Error(), "\n") {
			findings = append(findings, found(Fail, "correct that, and then "+reload, "%s", fault)...)
		}
		return findings
	case f.Status.Setup.Stale:
		return found(Fail, "the daemon's log says why; correct that, and then "+reload, "the latest reload failed, so older settings are in force")
	case f.ConfigFile == "":
		return skip("no file was read; name one with --config")
	}
	return ok("%s is valid", f.ConfigFile)
}

func key(f *Facts) []Finding {
	const same = "every router of one mesh needs the same key: copy it from one that works"
	s := &f.Status
	switch {
	case !s.Setup.HasKey && len(s.Setup.MeshInterfaces) == 0:
		return found(Warn, config.HowToJoin, "there is none, so the router works alone")
	case !s.Setup.HasKey:
		return found(Fail, config.HowToJoin, "there is none, so the router works alone")
	case wrongKey(s.Frames) > 0 && s.Frames.Received == 0:
		return found(Fail, same, "all %d frames heard were made with another key", wrongKey(s.Frames))
	case wrongKey(s.Frames) > 0:
		return found(Warn, same+", unless that is another mesh", "%d frames heard were made with another key", wrongKey(s.Frames))
	}
	return ok("it is set, and no frame was made with another")
}

// wrongKey leaves out the frames that were refused before the key was corrected.
func wrongKey(s sublayer.Stats) uint64 { return s.WrongKey - s.WrongOldKey }

func storage(f *Facts) []Finding {
	const useStick = "plug in a stick, mount it under /mnt, and set data-dir to auto"
	s, c := f.Status.Board.Storage, f.Status.Cache
	size := func(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }
	toCome := c.Size - c.Optional - c.Demand - c.Original
	switch {
	case f.Status.Setup.NoCache != "":
		return found(Fail, "a stick is taken up as soon as it is mounted (on OpenWrt: install block-mount and its drivers, and `block mount`); "+
			"after any other repair, reload",
			"there is no cache: %s", f.Status.Setup.NoCache)
	case s.ReadOnly:
		return found(Fail, "check it with fsck, and mount it again", "%s has become read-only", s.MountPoint)
	case c.Size == 0:
		return found(Warn, useStick+", and cache-size too", "the cache's size is 0, on %s (%s)", s.MountPoint, s.FileSystem)
	case s.Free < minFree && s.Free < toCome:
		return found(Fail, "free some room, or lower cache-size", "%s is full: %s is free", s.MountPoint, size(s.Free))
	case s.Medium == board.Flash:
		return found(Warn, useStick, "the cache is on internal flash, which it will wear out")
	case s.Medium == board.RAM:
		return found(Warn, useStick, "the cache is in RAM, and is lost at each boot")
	case s.Free < toCome:
		return found(Warn, "lower cache-size, or set it to auto", "the cache may grow by %s, but %s has %s free", size(toCome), s.MountPoint, size(s.Free))
	case c.Damaged > 0:
		return found(Warn, "check the storage with fsck, and replace it if the count goes on rising", "%d stored chunks were found damaged", c.Damaged)
	}
	return ok("a cache of %s on %s (%s), which has %s free", size(c.Size), s.MountPoint, s.FileSystem, size(s.Free))
}

func clock(f *Facts) []Finding {
	const advice = "run an NTP client (`service sysntpd restart`), or set it with `date -s`; " +
		"the mesh needs no clock, but HTTPS and the dates of web files do"
	now := f.Status.Router.Time
	switch skew := now.Sub(f.Now).Abs(); {
	case now.Year() < earliestYear:
		return found(Warn, advice, "it says %s, which is past", now.Format(time.DateOnly))
	case skew > maxSkew:
		return found(Warn, advice, "it differs from this machine's by %v", skew.Round(time.Minute))
	case f.ClockAdrift:
		return found(Warn, advice, "it says %s UTC, but nothing keeps it right", now.Format(time.DateTime))
	}
	return ok("it says %s UTC", now.Format(time.DateTime))
}
