package board

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
)

func tree(files map[string]string) fstest.MapFS {
	root := fstest.MapFS{}
	for path, text := range files {
		root[path] = &fstest.MapFile{Data: []byte(text)}
	}
	return root
}

func TestModel(t *testing.T) {
	const described = `{"model": {"id": "maker,one", "name": "Maker One"}, "network": {"lan": {"ports": ["lan1"]}}}`
	for _, c := range []struct {
		files       map[string]string
		name, board string
	}{
		{nil, "", ""},
		{map[string]string{"etc/board.json": described}, "Maker One", "maker,one"},
		{map[string]string{
			"etc/openwrt_release": "", "etc/board.json": described,
			"tmp/sysinfo/model": "Maker Two\n", "tmp/sysinfo/board_name": "maker,two\n",
		}, "Maker Two", "maker,two"},
		{map[string]string{"tmp/sysinfo/model": "not on OpenWrt\n"}, "", ""},
		{map[string]string{
			"etc/board.json":                          described[:20],
			"sys/firmware/devicetree/base/model":      "Maker Three\x00",
			"sys/firmware/devicetree/base/compatible": "maker,three\x00maker,chip\x00",
		}, "Maker Three", "maker,three"},
		{map[string]string{"sys/class/dmi/id/sys_vendor": "QEMU\n", "sys/class/dmi/id/product_name": "Standard PC\n"}, "QEMU Standard PC", ""},
	} {
		if name, board := model(tree(c.files)); name != c.name || board != c.board {
			t.Errorf("%q: got %q, %q; want %q, %q", c.files, name, board, c.name, c.board)
		}
	}
}

func TestMemory(t *testing.T) {
	got := memory(tree(map[string]string{
		"proc/meminfo": "MemTotal:        8388608 kB\nMemFree:  1 kB\nMemAvailable:      65536 kB\nHugePages_Total: 0\n",
	}))
	if want := (Memory{Total: 8 << 30, Available: 64 << 20}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestDescribeThisMachine(t *testing.T) {
	info := Describe(filepath.Join(t.TempDir(), "not", "made", "yet"))
	if m := info.Memory; m.Available <= 0 || m.Available > m.Total {
		t.Errorf("memory: %+v", m)
	}
	if s := info.Storage; s.FileSystem == "" || s.Free <= 0 || s.Free > s.Total {
		t.Errorf("storage: %+v", s)
	}
}

// On OpenWrt, /var is a link to /tmp.
func TestStorageFollowsLinks(t *testing.T) {
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink("/proc", link); err != nil {
		t.Fatal(err)
	}
	if got := Describe(filepath.Join(link, "earshot")).Storage; got.FileSystem != "proc" || got.MountPoint != "/proc" {
		t.Errorf("got %+v", got)
	}
}

func TestUnknownsAreLeftOut(t *testing.T) {
	if got, err := json.Marshal(Info{Memory: memory(tree(nil))}); string(got) != "{}" {
		t.Errorf("got %s, %v", got, err)
	}
}
