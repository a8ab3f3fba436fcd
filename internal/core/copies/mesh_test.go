package copies_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

var (
	data    = nodetest.Bytes(1, 100_000)
	noStick = []string{"--cache-size", "0", "--pin-quota", "0"}
)

// A mesh is routers that all hear each other, so that any may die. Router 0 publishes.
type mesh struct {
	*nodetest.Mesh
	t       *testing.T
	routers map[int]*nodetest.Router // those that run
}

// inMesh runs a test on one router for each list of flags.
func inMesh(t *testing.T, flags [][]string, test func(*testing.T, *mesh)) {
	synctest.Test(t, func(t *testing.T) {
		m := &mesh{nodetest.New(t, "--copies", "2"), t, map[int]*nodetest.Router{}}
		for n := range flags {
			for other := range n {
				m.Join(other, n, 1)
			}
			m.routers[n] = m.Start(n, flags[n]...)
		}
		m.AwaitMaps()
		time.Sleep(20 * time.Second) // past the round that follows a start
		test(t, m)
	})
}

func (m *mesh) kill(n int) {
	m.routers[n].Stop()
	delete(m.routers, n)
}

func (m *mesh) publish(name string, data []byte, copies api.CopyCount) api.File {
	m.t.Helper()
	f, err := m.routers[0].Client.PublishCopies(m.t.Context(), name, bytes.NewReader(data), int64(len(data)), copies)
	if err != nil {
		m.t.Fatal(err)
	}
	return f
}

func (m *mesh) pinners(f api.File) (routers []int) {
	for n, r := range m.routers {
		if c, _ := r.Store.Get(f.ID); c.Pinned && c.Complete {
			routers = append(routers, n)
		}
	}
	slices.Sort(routers)
	return routers
}

// await waits until so many routers have a file pinned, and checks that it stays so.
func (m *mesh) await(f api.File, want int) []int {
	m.t.Helper()
	meshtest.Await(m.t, time.Minute, fmt.Sprintf("%d routers have %s pinned", want, f.Name), func() bool { return len(m.pinners(f)) == want })
	time.Sleep(30 * time.Second)
	got := m.pinners(f)
	if len(got) != want {
		m.t.Fatalf("then routers %v have %s pinned", got, f.Name)
	}
	return got
}

// shortages returns what a router's listing says of the files with too few copies.
func (m *mesh) shortages(n int) string {
	m.t.Helper()
	list, err := api.Get[api.Files](m.t.Context(), m.routers[n].Client, "/api/v1/files")
	if err != nil || !list.Complete {
		m.t.Fatalf("got %+v, %v", list, err)
	}
	var all []string
	for _, f := range list.Files {
		if f.TooFew != nil {
			all = append(all, fmt.Sprintf("%s %d/%d", f.Name, f.TooFew.Held, f.TooFew.Wanted))
		}
	}
	return strings.Join(all, ", ")
}

func TestAFileThatNobodyReadOutlivesItsHoldersOneByOne(t *testing.T) {
	inMesh(t, [][]string{nil, nil, nil, nil, noStick}, func(t *testing.T, m *mesh) {
		f := m.publish("a", data, 0)
		second := m.await(f, 2)[1]
		if pinned := m.routers[second].Store.Usage().Pinned; pinned < f.Size {
			t.Errorf("the copy takes %d bytes of the pin quota", pinned)
		}
		if info, err := m.routers[0].Directory.Describe(t.Context(), f.ID); err != nil || info.Popularity != 0 {
			t.Errorf("pushing counted as a request: %+v, %v", info, err)
		}
		m.kill(0)
		m.await(f, 2)
		m.kill(second)
		last := m.await(f, 2)
		if got := m.shortages(4); got != "" {
			t.Error("too few copies:", got)
		}

		// The power goes, and one holder does not come back.
		for n := range m.routers {
			m.kill(n)
		}
		m.routers[4], m.routers[last[0]] = m.Start(4, noStick...), m.Start(last[0])
		m.AwaitMaps()
		m.await(f, 1)
		m.routers[4].Expect("/files/a", data)
		if got := m.shortages(4); got != "a 1/2" {
			t.Errorf("the listing says %q", got)
		}
	})
}

func TestEachFileGetsItsOwnNumber(t *testing.T) {
	inMesh(t, [][]string{nil, nil, nil, noStick, nil}, func(t *testing.T, m *mesh) {
		m.kill(4)
		m.AwaitMaps()
		m.await(m.publish("one", []byte("1"), 1), 1)
		m.await(m.publish("five", []byte("5"), 5), 3)
		all := m.publish("all", []byte("a"), api.AllCopies)
		m.await(all, 3)
		m.routers[4] = m.Start(4)
		m.await(all, 4)
		if got := m.shortages(3); got != "five 4/5" {
			t.Errorf("the listing says %q", got)
		}
		m.await(m.publish("all", []byte("a"), 2), 2)
		m.await(m.publish("five", []byte("5"), 1), 1)
	})
}

func TestASurplusCopyIsLetGo(t *testing.T) {
	inMesh(t, make([][]string, 3), func(t *testing.T, m *mesh) {
		f := m.publish("a", data, 0)
		m.await(f, 2)
		m.kill(0)
		m.await(f, 2)
		m.routers[0] = m.Start(0)
		if got := m.await(f, 2); got[0] != 0 {
			t.Errorf("routers %v have it pinned", got)
		}
	})
}

func TestCopiesFollowTheirName(t *testing.T) {
	for _, away := range []bool{false, true} {
		t.Run(fmt.Sprint("away ", away), func(t *testing.T) {
			inMesh(t, make([][]string, 2), func(t *testing.T, m *mesh) {
				replaced, removed := m.publish("a", data, 0), m.publish("b", []byte("b"), 0)
				withdrawn := m.publish("c", []byte("c"), 0)
				m.await(withdrawn, 2)
				if away {
					m.kill(1)
					m.AwaitMaps()
				}
				latest := m.publish("a", []byte("new"), 0)
				if err := m.routers[0].Library.Remove(t.Context(), "b"); err != nil {
					t.Fatal(err)
				}
				if err := m.routers[0].Client.Call(t.Context(), "PUT", api.WithdrawalsRoute+"/files/c", nil); err != nil {
					t.Fatal(err)
				}
				if away {
					m.routers[1] = m.Start(1)
				}
				m.await(latest, 2)
				m.await(replaced, 0)
				m.await(removed, 0)
				if _, err := m.routers[1].Store.Get(withdrawn.ID); err == nil {
					t.Error("the withdrawn file is still held")
				}
			})
		})
	}
}

func TestRoutersThatCannotTakeACopyArePassedOver(t *testing.T) {
	small := []string{"--pin-quota", "128KiB"} // the file would fit, but leave too little
	inMesh(t, [][]string{nil, small, nil, {"--cache-size", "0", "--pin-quota", "1MiB"}}, func(t *testing.T, m *mesh) {
		if _, err := m.routers[2].Library.BlockName(t.Context(), "a"); err != nil {
			t.Fatal(err)
		}
		if got := m.await(m.publish("a", data, 0), 2); got[1] != 3 {
			t.Errorf("routers %v have it pinned", got)
		}
	})
}

func TestAPushedCopyIsNotTheOperatorsPin(t *testing.T) {
	inMesh(t, make([][]string, 2), func(t *testing.T, m *mesh) {
		f, host := m.publish("a", data, 0), m.routers[1]
		m.await(f, 2)
		if _, err := host.Library.PinID(t.Context(), f.ID); err != nil {
			t.Fatal(err)
		}
		if err := host.Library.UnpinID(f.ID); err != nil {
			t.Fatal(err)
		}
		if err := host.Library.UnpinID(f.ID); err == nil || !strings.Contains(err.Error(), "for its publisher") {
			t.Errorf("unpinning it again gave %v", err)
		}
		if pins, err := host.Library.Pins(); len(pins) > 0 || err != nil {
			t.Errorf("its pins are %v, %v", pins, err)
		}
		m.await(f, 2)
	})
}

func TestAMeshAtRestPushesNothing(t *testing.T) {
	const files = 40
	inMesh(t, make([][]string, 3), func(t *testing.T, m *mesh) {
		var offers, counts atomic.Int64
		m.SetTap(func(_, _ int, b []byte) bool {
			f := new(sublayer.Frame)
			startsCall := f.Parse(b) == nil && f.Kind == sublayer.KindCall && f.Body[0] == 0 && f.Body[2] == 0
			if startsCall && f.Body[1] == rpc.Push {
				offers.Add(1)
			}
			if startsCall && f.Body[1] == rpc.Pinners {
				counts.Add(1)
			}
			return true
		})
		var published []api.File
		for n := range files {
			published = append(published, m.publish(fmt.Sprint(n), fmt.Append(nil, n), 0))
		}
		time.Sleep(time.Minute)
		for _, f := range published {
			if got := m.pinners(f); len(got) != 2 {
				t.Errorf("routers %v have %s pinned", got, f.Name)
			}
		}
		t.Logf("%d files took %d offers and %d counts", files, offers.Load(), counts.Load())
		if calls := offers.Swap(0) + counts.Swap(0); calls == 0 || calls >= files {
			t.Error("the files did not share calls")
		}
		time.Sleep(10 * time.Minute)
		if calls := offers.Load() + counts.Load(); calls > 0 {
			t.Errorf("%d calls were made at rest", calls)
		}
	})
}
