package site

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/earshot-mesh/earshot/board"
)

const (
	// AutoSize is Auto as a size.
	AutoSize = -1

	// folder is the data folder's name on a stick.
	folder = "earshot"
	// minStick keeps the choice off boot partitions.
	minStick = 128 << 20

	// The most that is taken of storage that the system needs too.
	maxSharedCache, maxSharedPins = 1 << 30, 4 << 30
	maxShares                     = 256 << 20
)

// PickStick returns the data folder for Auto, or "" if there is no fit stick. It
// stays with the current folder while it can, then prefers one that is there
// already, and then the largest stick. One that is read-only can still serve.
func PickStick(sticks []board.Storage, current string, exists func(dir string) bool) string {
	dir := func(s board.Storage) string { return filepath.Join(s.MountPoint, folder) }
	preference := func(s board.Storage) int {
		switch {
		case dir(s) == current:
			return 2
		case exists(dir(s)):
			return 1
		}
		return 0
	}
	sticks = slices.DeleteFunc(slices.Clone(sticks), func(s board.Storage) bool {
		nothingToServe := s.ReadOnly && !exists(dir(s))
		return nothingToServe || s.Total < minStick
	})
	if len(sticks) == 0 {
		return ""
	}
	return dir(slices.MaxFunc(sticks, func(a, b board.Storage) int {
		return cmp.Or(preference(a)-preference(b), cmp.Compare(a.Total, b.Total))
	}))
}

// Unfit says why a data folder on removable storage cannot be used now, or "".
func Unfit(s board.Storage) string {
	_, nothingToServe := os.Stat(filepath.Join(s.MountPoint, folder))
	switch {
	case s.Awaits != "":
		return fmt.Sprintf("no storage is mounted at %s: mount it, or choose another data-dir", s.Awaits)
	case s.Removable && s.ReadOnly && nothingToServe != nil:
		return fmt.Sprintf("%s is mounted read-only, as happens after errors: check it with fsck, and mount it again", s.MountPoint)
	}
	return ""
}

// Sizes are a router's budgets, in bytes.
type Sizes struct{ Cache, Pins int64 }

// Shares returns the quota for other routers' shares. AutoSize gives a tenth of
// the storage, which stays the same as they fill it.
func Shares(asked int64, s board.Storage) int64 {
	switch {
	case asked != AutoSize:
		return asked
	case s.Medium == board.Flash, s.Medium == board.RAM: // RAM would lose the shares, and flash would wear out
		return 0
	}
	return min(s.Total/10, maxShares)
}

// Size replaces each AutoSize in asked. What the cache already holds counts as
// room, or else each start would shrink it. So does a quarter of the storage,
// which may be full only for now.
func Size(asked Sizes, s board.Storage, held int64) Sizes {
	room := max(s.Free+held, s.Total/4)
	var auto Sizes
	switch s.Medium {
	case board.Flash:
	case board.Stick:
		// The rest is for proofs, the catalog, shares and FAT32's large clusters.
		auto = Sizes{room / 10 * 6, room / 10 * 2}
	case board.RAM:
		auto = Sizes{min(room/8, maxSharedCache), min(room/4, maxSharedPins)}
	default:
		auto = Sizes{min(room/4, maxSharedCache), min(room/2, maxSharedPins)}
	}
	const mebibyte = 1 << 20
	if asked.Cache == AutoSize {
		asked.Cache = auto.Cache / mebibyte * mebibyte
	}
	if asked.Pins == AutoSize {
		asked.Pins = auto.Pins / mebibyte * mebibyte
	}
	return asked
}
