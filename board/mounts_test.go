package board

import (
	"os"
	"path/filepath"
	"testing"
)

var (
	router = readMounts(tree(map[string]string{
		"etc/openwrt_release": "",
		"etc/config/fstab":    "config mount\n option target '/srv/disk/'\nconfig mount\n option target '/data'\n",
		"proc/self/mounts": `/dev/root /rom squashfs ro 0 0
tmpfs /tmp tmpfs rw 0 0
/dev/mtdblock6 /overlay jffs2 rw 0 0
rootfs / rootfs rw 0 0
overlayfs:/overlay / overlay rw 0 0
/dev/sda1 /mnt/usb\040stick vfat rw,errors=remount-ro 0 0
/dev/sdb1 /mnt/pulled ext4 rw 0 0
/dev/sdc1 /data ext4 ro 0 0
/dev/mmcblk0p7 /mnt/mmcblk0p7 f2fs rw 0 0
`,
		"sys/class/block/sda1": "", "sys/class/block/sdc1": "", "sys/class/block/mmcblk0p7": "", "sys/class/block/mmcblk0boot0": "",
	}))
	server = readMounts(tree(map[string]string{
		"etc/fstab":        "UUID=1 / ext4 defaults 0 1\nLABEL=big\t/srv/big\txfs\tnofail\n#UUID=2 /opt ext4 defaults\ntmpfs /tmp tmpfs defaults 0 0\n",
		"proc/self/mounts": "/dev/vda1 / ext4 rw 0 0\n/dev/vda2 /home ext4 rw 0 0\ntmpfs /media tmpfs rw 0 0\n",
	}))
)

func TestLocate(t *testing.T) {
	for _, c := range []struct {
		on     mounts
		dir    string
		medium Medium
		awaits string
	}{
		{router, "/etc/earshot", Flash, ""},
		{router, "/tmpfiles", Flash, ""},
		{router, "/mnt/mmcblk0p7/earshot", Flash, ""},
		{router, "/tmp/earshot", RAM, ""},
		{router, "/mnt/usb stick/earshot", Stick, ""},
		{router, "/data/earshot", Stick, ""},
		{router, "/mnt/usb/earshot", Flash, "/mnt/usb"},
		{router, "/mnt", Flash, "/mnt"},
		{router, "/srv/disk/earshot", Flash, "/srv/disk"},
		{router, "/mnt/pulled/earshot", Stick, "/mnt/pulled"},
		{server, "/home/me", Disk, ""},
		{server, "/tmp/test", Disk, ""},
		{server, "/opt/earshot", Disk, ""},
		{server, "/srv/big/earshot", Disk, "/srv/big"},
		{server, "/media/usb/earshot", RAM, "/media/usb"},
	} {
		got := c.on.locate(c.dir)
		wronglyFixed := c.awaits != "" && !got.Removable
		if got.Medium != c.medium || got.Awaits != c.awaits || wronglyFixed {
			t.Errorf("%s: got %+v, want %s that awaits %q", c.dir, got, c.medium, c.awaits)
		}
	}
}

func TestSticks(t *testing.T) {
	got := router.sticks()
	if len(got) != 2 || got[0].MountPoint != "/mnt/usb stick" || got[0].FileSystem != "vfat" || got[0].ReadOnly || !got[1].ReadOnly {
		t.Errorf("on a router: got %+v", got)
	}
	if got := server.sticks(); got != nil {
		t.Errorf("on a server: got %+v", got)
	}
}

func TestALinkIntoAnAbsentStickIsFollowed(t *testing.T) {
	dir, _ := resolve(t.TempDir())
	for link, target := range map[string]string{"cache": "stick/earshot", "loop": "loop"} {
		if err := os.Symlink(target, filepath.Join(dir, link)); err != nil {
			t.Fatal(err)
		}
	}
	for path, want := range map[string]string{"cache/files": "stick/earshot/files", "loop": "loop"} {
		if existing, rest := resolve(filepath.Join(dir, path)); existing != dir || rest != want {
			t.Errorf("%s: got %s and %s, want %s", path, existing, rest, want)
		}
	}
}
