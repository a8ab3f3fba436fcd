package packaging

import (
	"bufio"
	"bytes"
	"context"
	"debug/elf"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestFitsFlash(t *testing.T) {
	const arch, limit = "mips_24kc", 5_000_000
	if !slices.Contains(arches, arch) {
		t.Skip("needs `make test-packages ARCH=" + arch + "`")
	}
	binary := readBinary(t, arch)
	xz := exec.Command("xz", "-6")
	xz.Stdin = bytes.NewReader(binary)
	size := len(output(t, xz))
	t.Logf("%d bytes, and %d after xz", len(binary), size)
	if size >= limit {
		t.Errorf("the limit after xz is %d", limit)
	}
}

func TestNeedsNoLibraryOrFPU(t *testing.T) {
	eachArch(t, func(t *testing.T, arch string) {
		f, err := elf.NewFile(bytes.NewReader(readBinary(t, arch)))
		if err != nil {
			t.Fatal(err)
		}
		if slices.ContainsFunc(f.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
			t.Error("it is linked dynamically")
		}
		if f.Machine != elf.EM_MIPS {
			return
		}
		const fpABI, softFloat = 7, 3 // in Elf_MIPS_ABIFlags_v0
		section := f.Section(".MIPS.abiflags")
		if section == nil {
			t.Fatal("it does not say which floating point it uses")
		}
		if flags, err := section.Data(); err != nil || flags[fpABI] != softFloat {
			t.Errorf("its ABI flags are %x, %v: not soft-float", flags, err)
		}
	})
}

// The binary comes out of the .ipk, and runs on a model of the router's CPU.
func TestPublishAndRead(t *testing.T) {
	eachArch(t, func(t *testing.T, arch string) {
		dir := t.TempDir()
		data := untar(t, untar(t, readPackage(t, arch, ".ipk"))["/data.tar.gz"].data)
		lesson := make([]byte, 1<<20+123)
		_, _ = rand.NewChaCha8([32]byte{}).Read(lesson) // it cannot fail
		for name, content := range map[string][]byte{"earshot": data["/usr/bin/earshot"].data, "lesson": lesson} {
			if err := os.WriteFile(filepath.Join(dir, name), content, 0o755); err != nil {
				t.Fatal(err)
			}
		}

		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
		defer cancel()
		qemu := strings.Fields(string(output(t, exec.Command("./cross.sh", arch, "printenv", "QEMU", "QEMU_CPU"))))
		earshot := func(args ...string) *exec.Cmd {
			cmd := exec.CommandContext(ctx, qemu[0], append([]string{"-cpu", qemu[1], "./earshot"}, args...)...)
			cmd.Dir = dir
			return cmd
		}
		if got := string(output(t, earshot("version"))); !strings.HasPrefix(got, "earshot "+version+" ") {
			t.Errorf("version printed %q", got)
		}

		daemon := []string{"serve", "--listen", "127.0.0.1:0", "--data-dir", "data"}
		server, stop := serve(t, earshot(daemon...))
		id := output(t, earshot("add", "lesson", "--server", server, "--token-file", "data/admin.token"))
		stop()

		// After a restart, only the catalog knows the file.
		server, stop = serve(t, earshot(daemon...))
		defer stop()
		for _, route := range []string{"/files/lesson", "/content/" + string(bytes.TrimSpace(id))} {
			got := output(t, exec.CommandContext(ctx, "curl", "-fsS", "--noproxy", "*", server+route))
			if !bytes.Equal(got, lesson) {
				t.Errorf("%s gave %d bytes that are not the file's %d", route, len(got), len(lesson))
			}
		}
	})
}

// serve starts a daemon, and returns its URL and a function that stops it.
func serve(t *testing.T, daemon *exec.Cmd) (url string, stop func()) {
	t.Helper()
	log, err := daemon.StderrPipe()
	if err == nil {
		err = daemon.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	address := regexp.MustCompile(`listen=(127\.0\.0\.1:\d+)`)
	lines := bufio.NewScanner(log)
	stop = func() {
		_ = daemon.Process.Signal(syscall.SIGTERM) // Wait tells if it had ended
		for lines.Scan() {
			t.Log(lines.Text())
		}
		if err := daemon.Wait(); err != nil {
			t.Errorf("the daemon ended with %v", err)
		}
	}
	for lines.Scan() {
		t.Log(lines.Text())
		if found := address.FindStringSubmatch(lines.Text()); found != nil {
			return "http://" + found[1], stop
		}
	}
	stop()
	t.Fatal("the daemon never listened")
	return "", nil
}
