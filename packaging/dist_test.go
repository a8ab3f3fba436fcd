package packaging

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

const dist = "../dist"

// What make has just packed, and with what.
var (
	arches  = strings.Fields(os.Getenv("PACKAGES_ARCH"))
	version = os.Getenv("PACKAGES_VERSION")
	nfpm    = os.Getenv("PACKAGES_NFPM")
)

func needPackages(t *testing.T) {
	t.Helper()
	if len(arches) == 0 {
		t.Skip("needs packages: run `make test-packages`")
	}
}

func eachArch(t *testing.T, test func(t *testing.T, arch string)) {
	t.Helper()
	needPackages(t)
	for _, arch := range arches {
		t.Run(arch, func(t *testing.T) { test(t, arch) })
	}
}

func packageName(arch, suffix string) string { return "earshot_" + version + "_" + arch + suffix }

func readPackage(t *testing.T, arch, suffix string) []byte {
	t.Helper()
	return read(t, filepath.Join(dist, packageName(arch, suffix)))
}

func readBinary(t *testing.T, arch string) []byte {
	t.Helper()
	return read(t, filepath.Join("../bin", arch, "earshot"))
}

func read(t *testing.T, file string) []byte {
	t.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// output runs a command that must succeed.
func output(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd, err, out, &stderr)
	}
	return out
}

// A member is a file in an archive.
type member struct {
	*tar.Header
	data []byte
}

// untar returns the files in a gzipped tar by absolute path. It checks that
// nothing belongs to the builder, and that no folder would lock users out.
func untar(t *testing.T, archive []byte) map[string]member {
	t.Helper()
	plain, err := gzip.NewReader(bytes.NewReader(archive))
	if err != nil {
		t.Fatal(err)
	}
	files := make(map[string]member)
	for r := tar.NewReader(plain); ; {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files
		} else if err != nil {
			t.Fatal(err)
		}
		isOddFolder := h.Typeflag == tar.TypeDir && h.Mode != 0o755
		if h.Uid != 0 || h.Gid != 0 || isOddFolder {
			t.Errorf("%s belongs to %d:%d, with mode %o", h.Name, h.Uid, h.Gid, h.Mode)
		}
		if h.Typeflag == tar.TypeDir {
			continue
		}
		data, err := io.ReadAll(r)
		if err != nil {
			t.Fatal(err)
		}
		files[path.Join("/", h.Name)] = member{h, data}
	}
}

func TestChecksums(t *testing.T) {
	eachArch(t, func(t *testing.T, arch string) {
		sums := string(read(t, filepath.Join(dist, "SHA256SUMS")))
		for _, suffix := range []string{".ipk", ".apk", ".tar.gz"} {
			line := fmt.Sprintf("%x  %s\n", sha256.Sum256(readPackage(t, arch, suffix)), packageName(arch, suffix))
			if !strings.Contains(sums, line) {
				t.Errorf("SHA256SUMS lacks %q", line)
			}
		}
	})
}

func TestTarball(t *testing.T) {
	eachArch(t, func(t *testing.T, arch string) {
		dir := "/" + packageName(arch, "/")
		files := untar(t, readPackage(t, arch, ".tar.gz"))
		checkLayout(t, files, map[string]int64{
			dir + "earshot": 0o755, dir + "earshot.service": 0o644, dir + "earshot.toml": 0o644, dir + "LICENSE": 0o644,
		})
		if !bytes.Equal(files[dir+"earshot"].data, readBinary(t, arch)) {
			t.Error("the binary is not the one that was built")
		}
	})
}

func TestRefusesVersionThatAPKWould(t *testing.T) {
	needPackages(t)
	out, err := exec.Command("./pack.sh", nfpm, "1.0.0-dirty", "x86_64", "pack.sh", t.TempDir()).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "1.2.3-rc1") {
		t.Errorf("got %v, %q", err, out)
	}
}

// checkLayout demands exactly these files, with these modes.
func checkLayout(t *testing.T, files map[string]member, modes map[string]int64) {
	t.Helper()
	for name, file := range files {
		if want, ok := modes[name]; !ok {
			t.Errorf("%s should not be there", name)
		} else if file.Mode != want {
			t.Errorf("%s has mode %o, want %o", name, file.Mode, want)
		}
	}
	for name := range modes {
		if _, ok := files[name]; !ok {
			t.Errorf("%s is missing", name)
		}
	}
}
