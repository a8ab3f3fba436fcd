package board

import (
	"io/fs"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/uci"
)

var (
	// mountParents are the folders under which added storage is mounted by custom.
	mountParents = []string{"/mnt", "/media", "/run/media", "/tmp/mnt"}
	// firmware is where OpenWrt mounts its own parts.
	firmware = []string{"/", "/rom", "/overlay", "/boot"}

	inRAM   = []string{"tmpfs", "ramfs", "rootfs", "devtmpfs"}
	onFlash = []string{"jffs2", "ubifs", "yaffs2", "squashfs"}

	unescape = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace
)

// A mount is a line of the kernel's table, or of fstab.
type mount struct {
	source, point, fileSystem string
	readOnly                  bool
}

type mounts struct {
	root  fs.FS
	table []mount
}

func readMounts(root fs.FS) mounts { return mounts{root, readTable(root, "proc/self/mounts")} }

func readTable(root fs.FS, path string) (table []mount) {
	text, _ := fs.ReadFile(root, path)
	for line := range strings.Lines(string(text)) {
		if f := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' || r == '\n' }); len(f) >= 4 {
			table = append(table, mount{f[0], unescape(f[1]), f[2], slices.Contains(strings.Split(f[3], ","), "ro")})
		}
	}
	return table
}

func within(dir, top string) bool {
	return strings.HasPrefix(dir+"/", strings.TrimSuffix(top, "/")+"/")
}

func underMountParent(dir string) bool {
	return slices.ContainsFunc(mountParents, func(parent string) bool { return within(dir, parent) })
}

// mountOf finds dir's mount: the deepest above it, and of those the last, which
// hides the others.
func (ms mounts) mountOf(dir string) (found mount) {
	for _, m := range ms.table {
		if len(m.point) >= len(found.point) && within(dir, m.point) {
			found = m
		}
	}
	return found
}

func (ms mounts) locate(dir string) Storage {
	m := ms.mountOf(dir)
	s := Storage{FileSystem: m.fileSystem, MountPoint: m.point, Medium: ms.medium(m), ReadOnly: m.readOnly}
	if m.point == "" {
		return s // there is no table to go by
	}
	for _, parent := range mountParents {
		// A tmpfs at the parent itself only holds the mount points.
		placeholder := m.point == parent && s.Medium == RAM
		unmounted := len(m.point) < len(parent) || placeholder
		if within(dir, parent) && unmounted {
			name, _, _ := strings.Cut(strings.TrimPrefix(dir[len(parent):], "/"), "/")
			s.Awaits = strings.TrimSuffix(parent+"/"+name, "/")
		}
	}
	for _, point := range ms.declared() {
		if within(dir, point) && len(point) > len(m.point) {
			s.Awaits = point
		}
	}
	if s.Medium == Stick && ms.pulled(m) {
		s.Awaits = m.point
	}
	s.Removable = s.Medium == Stick || s.Awaits != "" || underMountParent(dir)
	return s
}

func (ms mounts) sticks() (sticks []Storage) {
	for _, m := range ms.table {
		if ms.medium(m) != Stick {
			continue
		}
		if s := ms.locate(m.point); s.Medium == Stick && s.Awaits == "" && !slices.Contains(sticks, s) {
			sticks = append(sticks, s)
		}
	}
	return sticks
}

func (ms mounts) medium(m mount) Medium {
	device, isDevice := strings.CutPrefix(m.source, "/dev/")
	card, _, _ := strings.Cut(device, "p")
	openWrt := onOpenWrt(ms.root)
	switch {
	case slices.Contains(inRAM, m.fileSystem), isDevice && strings.HasPrefix(device, "zram"):
		return RAM
	case slices.Contains(onFlash, m.fileSystem), openWrt && slices.Contains(firmware, m.point):
		return Flash
	case openWrt && isDevice && has(ms.root, "sys/class/block/"+card+"boot0"): // eMMC has boot partitions, and a card none
		return Flash
	case isDevice && openWrt, isDevice && underMountParent(m.point):
		return Stick
	}
	return Disk
}

// pulled reports whether a disk has gone and left its mount behind.
func (ms mounts) pulled(m mount) bool {
	device := strings.TrimPrefix(m.source, "/dev/")
	pluggable := strings.HasPrefix(device, "sd") || strings.HasPrefix(device, "mmcblk")
	return pluggable && has(ms.root, "sys/class/block") && !has(ms.root, "sys/class/block/"+device)
}

// declared returns the points at which the system is set up to mount a disk.
func (ms mounts) declared() (points []string) {
	for _, m := range readTable(ms.root, "etc/fstab") {
		isDisk := strings.HasPrefix(m.source, "/dev/") || strings.Contains(m.source, "=") // as in UUID=
		if m.source[0] != '#' && isDisk {
			points = append(points, strings.TrimSuffix(m.point, "/"))
		}
	}
	text, _ := fs.ReadFile(ms.root, "etc/config/fstab")
	sections, _ := uci.Parse(text)
	for _, s := range sections {
		if s.Type == "mount" {
			points = append(points, strings.TrimSuffix(s.Get("target"), "/"))
		}
	}
	return points
}
