package packaging

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const uciConfig = "/etc/config/earshot"

// onRouter is every file that both formats install, and its mode.
var onRouter = map[string]int64{
	uciConfig:                                             0o600,
	"/etc/capabilities/earshot.json":                      0o644,
	"/etc/init.d/earshot":                                 0o755,
	"/etc/uci-defaults/90-earshot":                        0o755,
	"/lib/upgrade/keep.d/earshot":                         0o644,
	"/usr/bin/earshot":                                    0o755,
	"/usr/share/earshot/intercept.nft":                    0o644,
	"/usr/share/luci/menu.d/luci-app-earshot.json":        0o644,
	"/usr/share/rpcd/acl.d/luci-app-earshot.json":         0o644,
	"/www/luci-static/resources/view/earshot/settings.js": 0o644,
	"/www/luci-static/resources/view/earshot/status.js":   0o644,
}

func TestIPK(t *testing.T) {
	eachArch(t, func(t *testing.T, arch string) {
		outer := untar(t, readPackage(t, arch, ".ipk"))
		checkLayout(t, outer, map[string]int64{"/debian-binary": 0o644, "/control.tar.gz": 0o644, "/data.tar.gz": 0o644})
		control, data := untar(t, outer["/control.tar.gz"].data), untar(t, outer["/data.tar.gz"].data)
		for _, archive := range []map[string]member{outer, control, data} {
			for _, file := range archive {
				if len(file.PAXRecords) > 0 || !strings.HasPrefix(file.Name, "./") {
					t.Errorf("opkg cannot read %q, with PAX records %v", file.Name, file.PAXRecords)
				}
			}
		}

		checkLayout(t, data, onRouter)
		checkContents(t, data, arch)
		checkLayout(t, control, map[string]int64{
			"/control": 0o644, "/conffiles": 0o644, "/postinst": 0o755, "/prerm": 0o755, "/postrm": 0o755,
		})
		checkScripts(t, control, map[string]string{"/postinst": "postinst", "/prerm": "prerm", "/postrm": "postrm"})
		checkText(t, control["/conffiles"], uciConfig+"\n")

		fields := checkFields(t, control["/control"], ": ", map[string]string{
			"Package": "earshot", "Architecture": arch, "Version": strings.Replace(version, "-", "~", 1), "Depends": "",
		})
		binary := len(data["/usr/bin/earshot"].data)
		if size, _ := strconv.Atoi(fields["Installed-Size"]); size < binary || size > binary+1<<20 {
			t.Errorf("Installed-Size is %d, but the binary has %d bytes", size, binary)
		}
	})
}

func TestAPK(t *testing.T) {
	const lists = "/lib/apk/packages/earshot"
	eachArch(t, func(t *testing.T, arch string) {
		// Its two gzip streams make one tar.
		files := untar(t, readPackage(t, arch, ".apk"))
		scripts := map[string]string{
			"/.post-install": "postinst", "/.post-upgrade": "post-upgrade", "/.pre-deinstall": "prerm", "/.post-deinstall": "postrm",
		}
		layout := map[string]int64{"/.PKGINFO": 0o600, lists + ".list": 0o644, lists + ".conffiles": 0o644, lists + ".conffiles_static": 0o644}
		maps.Copy(layout, onRouter)
		for name := range scripts {
			layout[name] = 0o755
		}
		checkLayout(t, files, layout)
		checkContents(t, files, arch)
		checkScripts(t, files, scripts)

		checkText(t, files[lists+".list"], strings.Join(slices.Sorted(maps.Keys(onRouter)), "\n")+"\n")
		checkText(t, files[lists+".conffiles"], uciConfig+"\n")
		checkText(t, files[lists+".conffiles_static"], fmt.Sprintf("%s %x\n", uciConfig, sha256.Sum256(files[uciConfig].data)))
		checkFields(t, files["/.PKGINFO"], " = ", map[string]string{
			"pkgname": "earshot", "arch": arch, "pkgver": strings.Replace(version, "-", "_", 1), "depend": "",
		})
	})
}

func checkContents(t *testing.T, files map[string]member, arch string) {
	t.Helper()
	for name := range onRouter {
		source := "../openwrt/root" + name
		if name == "/usr/bin/earshot" {
			source = "../bin/" + arch + "/earshot"
		}
		if !bytes.Equal(files[name].data, read(t, source)) {
			t.Errorf("%s differs from %s", name, source)
		}
	}
}

// checkScripts checks which script stands where. Package openwrt runs them.
func checkScripts(t *testing.T, files map[string]member, sources map[string]string) {
	t.Helper()
	for name, source := range sources {
		checkText(t, files[name], string(read(t, "../openwrt/scripts/"+source)))
	}
}

func checkText(t *testing.T, file member, want string) {
	t.Helper()
	if string(file.data) != want {
		t.Errorf("got %q, want %q", file.data, want)
	}
}

// checkFields returns all of a file's fields, having checked some.
func checkFields(t *testing.T, file member, separator string, want map[string]string) map[string]string {
	t.Helper()
	fields := make(map[string]string)
	for line := range strings.SplitSeq(string(file.data), "\n") {
		key, value, _ := strings.Cut(line, separator)
		fields[key] = value
	}
	for key, value := range want {
		if fields[key] != value {
			t.Errorf("%s is %q, want %q", key, fields[key], value)
		}
	}
	return fields
}
