package board

import (
	"cmp"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// A Medium is what a file system lies on.
type Medium string

// The media.
const (
	// RAM is tmpfs and the like.
	RAM Medium = "ram"
	// Flash is a router's own, which is small and wears out.
	Flash Medium = "flash"
	// Stick is storage that was added: a USB stick, a card or a disk.
	Stick Medium = "stick"
	// Disk is any other, which the rest of the system needs too.
	Disk Medium = "disk"
)

// Storage is the file system that holds a folder, or would if it were made.
type Storage struct {
	// FileSystem is the kernel's name for its type, such as "vfat" or "tmpfs".
	FileSystem string `json:"file_system,omitempty"`
	MountPoint string `json:"mount_point,omitempty"`
	Medium     Medium `json:"medium,omitempty"`
	ReadOnly   bool   `json:"read_only,omitempty"`
	// Removable is set if the folder is where storage comes and goes.
	Removable bool `json:"removable,omitempty"`
	// Awaits is the mount point above the folder whose storage is absent, if any.
	Awaits string `json:"awaits,omitempty"`
	Total  int64  `json:"total_bytes"`
	// Free leaves out what is reserved for root.
	Free int64 `json:"free_bytes"`
}

// Locate describes the storage of a folder, which need not exist.
func Locate(dir string) Storage {
	existing, rest := resolve(dir)
	return measure(readMounts(os.DirFS("/")).locate(filepath.Join(existing, rest)), existing)
}

// Sticks lists the added storage that is mounted.
func Sticks() []Storage {
	sticks := readMounts(os.DirFS("/")).sticks()
	for i, s := range sticks {
		sticks[i] = measure(s, s.MountPoint)
	}
	return sticks
}

func measure(s Storage, dir string) Storage {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) == nil {
		block := uint64(cmp.Or(stat.Frsize, stat.Bsize))
		s.Total, s.Free = int64(stat.Blocks*block), int64(stat.Bavail*block)
	}
	return s
}

// resolve returns the real path of as much of dir as exists, and the rest.
func resolve(dir string) (existing, rest string) {
	const maxLinks = 40 // as in Linux
	dir, _ = filepath.Abs(dir)
	for links := 0; dir != filepath.Dir(dir); {
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			return resolved, rest
		}
		// A link may point into a stick that is absent.
		if target, err := os.Readlink(dir); err == nil && links < maxLinks {
			links++
			if !filepath.IsAbs(target) {
				target = filepath.Join(filepath.Dir(dir), target)
			}
			dir = filepath.Clean(target)
			continue
		}
		dir, rest = filepath.Dir(dir), filepath.Join(filepath.Base(dir), rest)
	}
	return dir, rest
}
