//go:build amd64 || arm64

package fastsha

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// TestKernelsUnderQEMU runs this package's other tests on each processor that has a
// kernel, and on one that must do without.
func TestKernelsUnderQEMU(t *testing.T) {
	run(t, nil, "../../../scripts/need.sh", "qemu-mips:qemu-user")
	// Go's test cache sees only the files that a test has looked at.
	if _, err := os.ReadDir("."); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for _, c := range []struct {
		arch, qemu, cpu string
		kernel          bool
	}{
		{"mips", "qemu-mips", "24Kc", true},
		{"mips", "qemu-mips", "4Kc", false},
		{"mipsle", "qemu-mipsel", "24Kc", true},
		{"arm", "qemu-arm", "cortex-a7", true},
	} {
		t.Run(c.arch+" "+c.cpu, func(t *testing.T) {
			binary := filepath.Join(dir, c.arch)
			target := []string{"GOARCH=" + c.arch, "GOMIPS=softfloat", "GOARM=7", "CGO_ENABLED=0"}
			run(t, target, "go", "test", "-c", "-trimpath", "-vet", "off", "-o", binary)
			out := run(t, nil, c.qemu, "-cpu", c.cpu, binary, "-test.v")
			if want := fmt.Sprintf("kernel: %v", c.kernel); !strings.Contains(out, want) {
				t.Errorf("the tests did not say %q:\n%s", want, out)
			}
		})
	}
}

func run(t *testing.T, env []string, name string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Env = append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}
