package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/daemon/doctor"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// awaitVerdicts runs the doctor on a router until these checks come out so.
func awaitVerdicts(t *testing.T, r *lab.Router, want map[string]doctor.Verdict) {
	t.Helper()
	labtest.Await(t, fmt.Sprint("the doctor finds ", want), func() error {
		out, failed := r.Exec(t.Context(), labtest.Daemon(t), "doctor", "--json")
		var report struct{ Findings []doctor.Finding }
		labtest.Must(t, json.Unmarshal(out, &report))
		got, fails := map[string]doctor.Verdict{}, false
		for _, f := range report.Findings {
			got[f.Check], fails = f.Verdict, fails || f.Verdict == doctor.Fail
		}
		for check, verdict := range want {
			if got[check] != verdict || fails != (failed != nil) {
				return fmt.Errorf("got %s, with exit status %d", out, lab.ExitStatus(failed))
			}
		}
		return nil
	})
}

func TestDoctorSeesOverhearing(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Edges(t, 0, [2]int{0, 1}, [2]int{0, 2}, [2]int{1, 2}), Monitors: true, Flags: []string{"--forwarding", "unicast"},
	})
	fetch(t, mesh.Routers[1], publish(t, mesh.Routers[0], "lesson", 2*chunk))
	awaitVerdicts(t, mesh.Routers[2], map[string]doctor.Verdict{
		"key": doctor.OK, "firewall": doctor.OK, "neighbours": doctor.OK, "overhearing": doctor.OK,
	})
}

func TestDoctorFindsAWrongKeyWhichAReloadPutsRight(t *testing.T) {
	keyFile := filepath.Join(t.TempDir(), "key")
	labtest.Must(t, os.WriteFile(keyFile, []byte(sublayer.NewKey().Text()), 0o600))
	mesh := labtest.New(t, lab.Config{
		Topology: labtest.Topology(t, "line:2", 0), RouterFlags: map[int][]string{1: {"--mesh-key-file", keyFile, "--cache-size", "0"}},
	})
	labtest.Must(t, mesh.Start(t.Context()))
	r := mesh.Routers[1]
	awaitVerdicts(t, r, map[string]doctor.Verdict{"key": doctor.Fail, "firewall": doctor.OK, "neighbours": doctor.Fail})

	key, err := os.ReadFile(mesh.KeyFile)
	labtest.Must(t, err)
	labtest.Must(t, os.WriteFile(keyFile, key, 0o600))
	labtest.Must(t, r.Daemon().Signal(syscall.SIGHUP))
	labtest.AwaitMaps(t, mesh)
	awaitVerdicts(t, r, map[string]doctor.Verdict{"key": doctor.OK, "neighbours": doctor.OK, "storage": doctor.Warn})
	fetch(t, r, publish(t, mesh.Routers[0], "lesson", 9*chunk)) // which takes no cache
}

func TestDoctorFindsAFirewall(t *testing.T) {
	labtest.Need(t, "nft:nftables")
	mesh := labtest.New(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0)})
	const rules = "add table inet t; add chain inet t in { type filter hook input priority 0; }; add rule inet t in udp dport 8747 drop"
	if _, err := mesh.Routers[1].Exec(t.Context(), "sh", "-c", `PATH=$PATH:/usr/sbin nft "$0"`, rules); err != nil {
		t.Skipf("this kernel lacks nftables: %v", err)
	}
	labtest.Must(t, mesh.Start(t.Context()))
	awaitVerdicts(t, mesh.Routers[1], map[string]doctor.Verdict{"key": doctor.OK, "firewall": doctor.Fail})
	awaitVerdicts(t, mesh.Routers[0], map[string]doctor.Verdict{"firewall": doctor.OK, "neighbours": doctor.Fail})
}
