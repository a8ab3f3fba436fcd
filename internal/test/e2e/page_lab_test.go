package e2e_test

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestLabJobCutsAndMends(t *testing.T) {
	program := filepath.Join(t.TempDir(), "earshot-lab")
	if out, err := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-tags", labtest.BuildTags, "-o", program, "../../../cmd/earshot-lab").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	const job = `
		await() { timeout 120 sh -c "until $1; do sleep 0.2; done"; }
		await 'earshot-lab exec r1 -- earshot ls | grep -q "sample 24"'
		earshot-lab cut r0 r1
		await '! earshot peers | grep -qw r1'
		earshot-lab mend
		await 'earshot peers | grep -qw r1'`
	up := exec.CommandContext(t.Context(), program, "up", "--topology", "line:2", "--traffic", "--earshot", labtest.Daemon(t), "--", "sh", "-exc", job)
	if out, err := up.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
