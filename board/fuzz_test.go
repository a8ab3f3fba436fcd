package board

import (
	"strings"
	"testing"
	"testing/fstest"
)

func FuzzMounts(f *testing.F) {
	f.Add("/dev/root / squashfs ro 0 0\n/dev/sda1 /mnt/usb\\040stick vfat rw,noatime 0 0\n", "config mount\noption target /mnt/a\n")
	f.Fuzz(func(t *testing.T, table, declared string) {
		ms := readMounts(fstest.MapFS{
			"proc/self/mounts": {Data: []byte(table)}, "etc/fstab": {Data: []byte(declared)}, "etc/config/fstab": {Data: []byte(declared)},
		})
		ms.locate("/mnt/a/earshot")
		if n := len(ms.sticks()); n > 1+strings.Count(table, "\n") {
			t.Errorf("found %d sticks", n)
		}
	})
}
