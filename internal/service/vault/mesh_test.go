package vault_test

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

const (
	period = 2 * time.Second
	// stripe is about what a stripe of a file that needs 3 shares takes.
	stripe = 48 << 10
)

// A mesh is whole routers in virtual time, whose data folders the test can see.
type mesh struct {
	*nodetest.Mesh
	t       *testing.T
	routers []*nodetest.Router // nil if stopped
	dirs    []string
}

// onGrid runs a test on w×h routers.
func onGrid(t *testing.T, w, h int, test func(*testing.T, *mesh), flags ...string) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		m := &mesh{Mesh: nodetest.New(t, append([]string{"--period", period.String()}, flags...)...), t: t}
		m.Grid(w, h, 1)
		for n := range w * h {
			m.routers, m.dirs = append(m.routers, nil), append(m.dirs, t.TempDir())
			m.start(n)
		}
		m.AwaitMaps()
		test(t, m)
	})
}

// onClique is onGrid for routers that all hear each other, so any may be stopped.
func onClique(t *testing.T, n int, test func(*testing.T, *mesh), flags ...string) {
	onGrid(t, n, 1, func(t *testing.T, m *mesh) {
		for a := range n {
			for b := range a {
				m.Join(a, b, 1)
			}
		}
		m.await("all are neighbours", func() bool {
			return !slices.ContainsFunc(m.routers, func(r *nodetest.Router) bool { return r.Status().Mesh.Links < n*(n-1)/2 })
		})
		test(t, m)
	}, flags...)
}

func (m *mesh) start(n int) {
	m.routers[n] = m.Start(n, "--data-dir", m.dirs[n])
}

func (m *mesh) stop(routers ...int) {
	for _, n := range routers {
		if m.routers[n] != nil {
			m.routers[n].Stop()
			m.routers[n] = nil
		}
	}
}

// any returns a router that is running.
func (m *mesh) any() int {
	return slices.IndexFunc(m.routers, func(r *nodetest.Router) bool { return r != nil })
}

func (m *mesh) must(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m *mesh) await(what string, done func() bool) {
	m.t.Helper()
	for deadline := time.Now().Add(4 * time.Minute); !done(); time.Sleep(250 * time.Millisecond) {
		if time.Now().After(deadline) {
			m.t.Fatalf("still waiting until %s; the shares are %v", what, m.stored())
		}
	}
}

func upload(data []byte) api.VaultUpload {
	return api.VaultUpload{Body: bytes.NewReader(data), Size: int64(len(data))}
}

// put stores 3 of 5, through router 0.
func (m *mesh) put(data []byte) api.VaultReceipt {
	m.t.Helper()
	receipt, err := m.routers[0].Client.VaultPut(m.t.Context(), upload(data))
	m.must(err)
	return receipt
}

func (m *mesh) update(n int, f api.VaultReceipt, data []byte) api.VaultVersion {
	m.t.Helper()
	v, err := m.routers[n].Client.VaultUpdate(m.t.Context(), f.Capability, upload(data))
	m.must(err)
	return v
}

func (m *mesh) get(n int, f api.VaultReceipt) ([]byte, error) {
	resp, err := m.routers[n].Client.VaultGet(m.t.Context(), f.ReadCapability)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	return io.ReadAll(resp.Body)
}

func (m *mesh) expect(n int, f api.VaultReceipt, want []byte) {
	m.t.Helper()
	if got, err := m.get(n, f); err != nil || !bytes.Equal(got, want) {
		m.t.Fatalf("router %d read %d bytes that are not the file's %d: %v", n, len(got), len(want), err)
	}
}

func (m *mesh) describe(f api.VaultReceipt) api.VaultFile {
	m.t.Helper()
	d, err := m.routers[m.any()].Client.VaultDescribe(m.t.Context(), f.ReadCapability)
	m.must(err)
	return d
}

// files returns those in a router's vault that match a pattern.
func (m *mesh) files(n int, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(m.dirs[n], "vault", "v1", pattern))
	m.must(err)
	return paths
}

// stored has each running router once for each file in its vault but tombstones.
func (m *mesh) stored() (routers []int) {
	for n, r := range m.routers {
		if r != nil {
			routers = append(routers, slices.Repeat([]int{n}, len(m.files(n, "*"))-len(m.files(n, "*.removed")))...)
		}
	}
	return routers
}

// awaitWhole waits for the five shares of one version, each on a router of its own.
func (m *mesh) awaitWhole(f api.VaultReceipt) {
	m.t.Helper()
	m.await("there are five valid shares and no more", func() bool {
		return len(m.stored()) == 5 && len(slices.Compact(m.stored())) == 5 && m.describe(f).Found == 5
	})
}

func (m *mesh) wantRefusal(err error, status int, code api.Code, why string) {
	m.t.Helper()
	if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != status || refusal.Code != code || !strings.Contains(refusal.Message, why) {
		m.t.Errorf("got %#v, want status %d, code %s and a reason with %q", err, status, code, why)
	}
}

// A hook is a reader with no bytes, which runs when an upload gets that far.
type hook func() error

func (h hook) Read([]byte) (int, error) { return 0, h() }

// midway returns an upload that calls do half-way, and breaks off unless that gives io.EOF.
func midway(data []byte, do hook) api.VaultUpload {
	half := len(data) / 2
	return api.VaultUpload{Body: io.MultiReader(bytes.NewReader(data[:half]), do, bytes.NewReader(data[half:])), Size: int64(len(data))}
}
