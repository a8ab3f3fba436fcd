package vault_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// vaultCall returns the method of a frame that carries a request of the vault's.
func vaultCall(datagram []byte) (method byte, ok bool) {
	var f sublayer.Frame
	if f.Parse(datagram) != nil || f.Kind != sublayer.KindCall || f.Body[0] != 0 {
		return 0, false
	}
	return f.Body[1], f.Body[1] >= 48 && f.Body[1] < 80
}

func (m *mesh) countCalls() *atomic.Int64 {
	calls := new(atomic.Int64)
	m.SetTap(func(_, _ int, datagram []byte) bool {
		if _, ok := vaultCall(datagram); ok {
			calls.Add(1)
		}
		return true
	})
	return calls
}

func (m *mesh) wantNothingStored() {
	m.t.Helper()
	for n, r := range m.routers {
		if r != nil && (r.Status().Vault.Used != 0 || len(m.files(n, "*")) > 0) {
			m.t.Errorf("router %d has %v, and says %+v", n, m.files(n, "*"), r.Status().Vault)
		}
	}
}

func TestRefusalsSayWhyAndLeaveNothing(t *testing.T) {
	onGrid(t, 3, 2, func(t *testing.T, m *mesh) {
		client, data := m.routers[0].Client, nodetest.Bytes(1, 4*stripe)
		for _, c := range []struct {
			u      api.VaultUpload
			status int
			code   api.Code
			why    string
		}{
			{api.VaultUpload{Shares: 3, Need: 4}, 400, api.CodeBadScheme, "cannot need 4 shares when it has only 3"},
			{api.VaultUpload{Shares: 21}, 400, api.CodeBadScheme, "from 1 to 20"},
			{api.VaultUpload{Need: -1}, 400, api.CodeBadScheme, "from 1 to 20"},
			{api.VaultUpload{Shares: 7}, 507, api.CodeTooFewRouters, "7 shares need a router each, and of the 6 in reach, 6 can take"},
			{upload(make([]byte, 10*stripe)), 507, api.CodeTooFewRouters, "0 can take a share of 160 KiB"},
			{api.VaultUpload{Body: bytes.NewReader(make([]byte, 10*stripe)), Size: -1}, 503, api.CodeHolderFailed, "its vault is full"},
			{api.VaultUpload{Body: bytes.NewReader(data), Size: 1 << 40}, 413, api.CodeTooLarge, "up to 64 GiB"},
			{midway(data, func() error { return io.ErrUnexpectedEOF }), 400, api.CodeBadRequest, "broke off after 98304 bytes"},
		} {
			_, err := client.VaultPut(t.Context(), c.u)
			m.wantRefusal(err, c.status, c.code, c.why)
			m.wantNothingStored()
		}

		f := m.put(data)
		_, err := client.VaultPut(t.Context(), upload(data))
		m.wantRefusal(err, 507, api.CodeTooFewRouters, "its vault is full")
		if len(m.stored()) != 5 {
			t.Errorf("after a refusal, the shares are on %v", m.stored())
		}
		_, err = client.VaultUpdate(t.Context(), f.ReadCapability, upload(nil))
		m.wantRefusal(err, 403, api.CodeReadOnly, "only reads")
		m.wantRefusal(client.VaultRemove(t.Context(), f.ReadCapability), 403, api.CodeReadOnly, "only reads")
		m.wantRefusal(client.VaultRemove(t.Context(), f.Capability[:40]), 400, api.CodeBadCapability, "it has 40 characters")
		m.wantRefusal(client.VaultRemove(t.Context(), ""), 400, api.CodeBadRequest, "needs the header")

		client.Token = ""
		_, err = client.VaultPut(t.Context(), upload(nil))
		m.wantRefusal(err, 401, api.CodeUnauthorized, "admin.token")
		_, err = client.VaultUpdate(t.Context(), f.Capability, upload(nil))
		m.wantRefusal(err, 401, api.CodeUnauthorized, "admin.token")
		m.wantRefusal(client.VaultRemove(t.Context(), f.Capability), 401, api.CodeUnauthorized, "admin.token")
		m.expect(0, f, data)
	}, "--vault-quota", "100KiB")
}

// silence cuts a router off, as if it had lost power.
func (m *mesh) silence(n int) {
	m.SetTap(func(from, to int, _ []byte) bool { return from != n && to != n })
}

func TestHoldersGiveUpOnAWriterThatVanishes(t *testing.T) {
	onClique(t, 6, func(t *testing.T, m *mesh) {
		_, err := m.routers[0].Client.VaultPut(t.Context(), midway(nodetest.Bytes(2, 4*stripe), func() error {
			m.silence(0)
			return io.EOF
		}))
		m.wantRefusal(err, 503, api.CodeHolderFailed, "a holder failed")
		m.stop(0)
		if len(m.stored()) < 4 {
			t.Fatalf("the upload reached only %v", m.stored())
		}
		m.await("the holders have given up", func() bool { return len(m.stored()) == 0 })
		m.wantNothingStored()
	})
}

// An update's writer loses power between its two phases, or inside the second.
func TestAnUpdateThatIsCutOffIsUndoneOrFinished(t *testing.T) {
	for name, committed := range map[string]int{"undone": 0, "finished": 1} {
		t.Run(name, func(t *testing.T) {
			onClique(t, 6, func(_ *testing.T, m *mesh) {
				versions := [][]byte{nodetest.Bytes(3, stripe), nodetest.Bytes(4, stripe)}
				f := m.put(versions[0])
				holders, old := m.stored(), map[string][]byte{}
				for _, n := range holders {
					path := m.files(n, "*")[0]
					old[path], _ = os.ReadFile(path)
				}
				m.update(0, f, versions[1])
				m.awaitWhole(f)

				m.stop(0, 1, 2, 3, 4, 5)
				for _, n := range holders[committed:] {
					path := m.files(n, "*")[0]
					m.must(os.Rename(path, strings.TrimSuffix(path, ".share")+".pending"))
				}
				for path, share := range old {
					m.must(os.WriteFile(path, share, 0o600))
				}
				for n := range 6 {
					m.start(n)
				}
				m.AwaitMaps()
				m.expect(5, f, versions[committed])
				m.awaitWhole(f)
				m.expect(5, f, versions[committed])
			})
		})
	}
}

// pausing is a client that does something once the first bytes have come.
type pausing struct {
	*httptest.ResponseRecorder
	do func()
}

func (p pausing) Write(b []byte) (int, error) {
	p.do()
	return p.ResponseRecorder.Write(b)
}

func TestASlowReaderFinishesItsVersion(t *testing.T) {
	onGrid(t, 3, 2, func(t *testing.T, m *mesh) {
		first, second := nodetest.Bytes(5, 4*stripe), nodetest.Bytes(6, 3*stripe)
		f := m.put(first)
		req := httptest.NewRequest(http.MethodGet, "/vault", nil)
		req.Header.Set(api.CapabilityHeader, f.ReadCapability)
		w := pausing{httptest.NewRecorder(), sync.OnceFunc(func() {
			m.update(1, f, second)
			m.expect(5, f, second)
			time.Sleep(10 * period)
		})}
		m.routers[5].Handler.ServeHTTP(w, req)
		if !bytes.Equal(w.Body.Bytes(), first) {
			t.Errorf("the reader got %d bytes that are not the version that it began", w.Body.Len())
		}
		m.awaitWhole(f)
	})
}

func TestReadersSeeWholeVersionsWhileWritersRace(t *testing.T) {
	onGrid(t, 3, 2, func(t *testing.T, m *mesh) {
		version := func(n byte) []byte { return bytes.Repeat([]byte{n}, stripe+int(n)*100) }
		f := m.put(version(0))
		var running sync.WaitGroup
		for n := range byte(2) {
			running.Go(func() {
				for i := range byte(6) {
					if _, err := m.routers[n].Client.VaultUpdate(t.Context(), f.Capability, upload(version(1+2*i+n))); err != nil {
						t.Errorf("update: %v", err)
					}
				}
			})
		}
		seen := map[byte]bool{}
		for range 20 {
			got, err := m.get(5, f)
			if err != nil || !bytes.Equal(got, version(got[0])) {
				t.Errorf("read %d bytes that are no version: %v", len(got), err)
				break
			}
			seen[got[0]] = true
		}
		running.Wait()
		m.awaitWhole(f)
		if last, err := m.get(3, f); err != nil || last[0] < 11 || len(seen) < 3 {
			t.Errorf("the reader saw versions %v, and the last read gave %v", seen, err)
		}
	})
}

func TestHoldersThatWereAwayCatchUp(t *testing.T) {
	onClique(t, 7, func(t *testing.T, m *mesh) {
		f := m.put(nodetest.Bytes(7, 100))
		away := m.stored()[1]
		m.stop(away)
		m.AwaitMaps()
		if v := m.update(m.any(), f, nil); v.Version != 2 || v.Need != 3 || v.Shares != 5 {
			t.Errorf("the update made %+v", v)
		}
		m.start(away)
		m.AwaitMaps()
		m.expect(away, f, nil)
		m.awaitWhole(f)

		// Enough to read the file miss its removal.
		absent := m.stored()[:3]
		m.stop(absent...)
		m.must(m.routers[m.any()].Client.VaultRemove(t.Context(), f.Capability))
		if len(m.stored()) > 0 {
			t.Errorf("after the removal, %v have shares", m.stored())
		}
		for _, n := range absent {
			m.start(n)
		}
		m.await("those that were away have deleted theirs", func() bool { return len(m.stored()) == 0 })
		m.AwaitMaps()
		_, err := m.get(absent[0], f)
		m.wantRefusal(err, http.StatusGone, api.CodeRemoved, "removed")
	})
}
