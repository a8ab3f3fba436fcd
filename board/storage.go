package board

import (
	"cmp"
	"io/fs"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// Storage is the file system that holds a folder, or would if it were made.
type Storage struct {
	// FileSystem is the kernel's name for its type, such as "vfat" or "tmpfs".
	FileSystem string `json:"file_system,omitempty"`
	MountPoint string `json:"mount_point,omitempty"`
	Total      int64  `json:"total_bytes"`
	// Free leaves out what is reserved for root.
	Free int64 `json:"free_bytes"`
}

func storage(root fs.FS, dir string) Storage {
	dir = nearestExisting(dir)
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil {
		return Storage{}
	}
	block := uint64(cmp.Or(stat.Frsize, stat.Bsize))
	s := Storage{Total: int64(stat.Blocks * block), Free: int64(stat.Bavail * block)}
	mounts, _ := fs.ReadFile(root, "proc/self/mounts")
	s.MountPoint, s.FileSystem = mountOf(string(mounts), dir)
	return s
}

// nearestExisting returns the real path of dir, or else of its nearest parent.
func nearestExisting(dir string) string {
	dir, _ = filepath.Abs(dir)
	for dir != filepath.Dir(dir) {
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			return resolved
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// mountOf finds dir's mount in the kernel's table: the deepest above it, and of
// those the last, which hides the others.
func mountOf(mounts, dir string) (point, fileSystem string) {
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
	for line := range strings.Lines(mounts) {
		fields := strings.Split(line, " ")
		if len(fields) < 4 {
			continue
		}
		at := unescape.Replace(fields[1])
		if len(at) >= len(point) && strings.HasPrefix(dir+"/", strings.TrimSuffix(at, "/")+"/") {
			point, fileSystem = at, fields[2]
		}
	}
	return point, fileSystem
}
