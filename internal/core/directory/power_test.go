package directory_test

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

var noStick = []string{"--cache-size", "0", "--pin-quota", "0", "--vault-quota", "0"}

// A village is routers whose power can be cut.
type village struct {
	*nodetest.Mesh
	routers map[int]*nodetest.Router
	flags   map[int][]string
}

// newVillage starts routers that all hear each other, or else stand in a line.
func newVillage(t *testing.T, size int, line bool, withoutSticks ...int) *village {
	v := &village{nodetest.New(t), map[int]*nodetest.Router{}, map[int][]string{}}
	for _, n := range withoutSticks {
		v.flags[n] = noStick
	}
	for n := range size {
		for other := range n {
			if !line || other == n-1 {
				v.Join(other, n, 1)
			}
		}
		v.routers[n] = v.Start(n, v.flags[n]...)
	}
	v.AwaitMaps()
	return v
}

// boot starts routers one by one, far enough apart for each to tell the keepers.
func (v *village) boot(order ...int) {
	for _, n := range order {
		v.routers[n] = v.Start(n, v.flags[n]...)
		time.Sleep(announced)
	}
	v.AwaitMaps()
}

// cutPower stops all routers, and boots those in the order.
func (v *village) cutPower(order ...int) {
	time.Sleep(11 * time.Second)
	for _, r := range v.routers {
		r.Stop()
	}
	v.boot(order...)
}

func (v *village) expectUnknown(t *testing.T, n int, name string) {
	t.Helper()
	if f, err := v.routers[n].Library.Resolve(t.Context(), name); !errors.Is(err, library.ErrUnknownName) {
		t.Errorf("r%d resolves %q to version %d, error %v", n, name, f.Version, err)
	}
}

func TestNamesOutliveTheirPublisherAndAPowerCut(t *testing.T) {
	for _, c := range []struct {
		how   string
		byID  bool
		line  bool
		bare  []int
		order []int
	}{
		{how: "relayed", line: true, bare: []int{2}, order: []int{1, 2}},
		{how: "relayed, and booted last", line: true, bare: []int{2}, order: []int{2, 1}},
		{how: "read by id", byID: true, bare: []int{1}, order: []int{1, 2}},
	} {
		t.Run(c.how, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				v := newVillage(t, 3, c.line, c.bare...)
				var files []api.File
				for n := range byte(10) {
					files = append(files, v.routers[0].Publish(fmt.Sprint(n), nodetest.Bytes(n, 5000)))
				}
				time.Sleep(time.Second)
				for n, f := range files {
					path := "/files/" + f.Name
					if c.byID {
						path = "/content/" + f.ID.String()
					}
					v.routers[2].Expect(path, nodetest.Bytes(byte(n), 5000))
				}
				v.routers[0].Stop()
				v.cutPower(c.order...)
				for n := range byte(10) {
					v.routers[c.bare[0]].Expect(fmt.Sprint("/files/", n), nodetest.Bytes(n, 5000))
				}
			})
		})
	}
}

// On a ring of more than three, a file's keeper need not know its name.
func TestRecordsAreFoundAnywhereOnTheRingInFewCalls(t *testing.T) {
	const files = 24
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t)
		routers := m.StartGrid(20, 1, 1)
		time.Sleep(announced)
		var published []api.File
		for n := range byte(files) {
			published = append(published, routers[0].Publish(fmt.Sprint(n), nodetest.Bytes(n, 99)))
		}
		time.Sleep(time.Second)
		reader := routers[1]
		var calls atomic.Int64
		m.SetTap(func(from, _ int, b []byte) bool {
			f := new(sublayer.Frame)
			isCall := from == 1 && f.Parse(b) == nil && f.Kind == sublayer.KindCall
			if isCall && f.Route[0] == reader.Identity.ID && f.Body[0] == 0 && f.Body[1] == rpc.RecordsOf {
				calls.Add(1)
			}
			return true
		})
		for n, f := range published {
			reader.Expect("/content/"+f.ID.String(), nodetest.Bytes(byte(n), 99))
		}
		time.Sleep(3 * time.Second)
		for _, f := range published {
			if stored, err := reader.Store.Record("name/" + f.Name); err != nil || stored.File != f.ID {
				t.Errorf("the name %s is not beside its copy: %v", f.Name, err)
			}
		}
		heads := reader.Status().Overlay.Heads
		t.Logf("%d calls to %d heads for %d files", calls.Load(), heads, files)
		if heads <= 3 || calls.Load() == 0 || calls.Load() >= files {
			t.Error("the ring is too small for this test, or the calls are not shared")
		}
	})
}

func TestACopyFromBeforeGetsItsRecord(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newVillage(t, 2, true)
		v.routers[0].Publish("a", []byte("a"))
		v.routers[1].Expect("/files/a", []byte("a"))
		time.Sleep(time.Second)
		if err := v.routers[1].Store.RemoveRecord("name/a"); err != nil {
			t.Fatal(err)
		}
		v.cutPower(0, 1)
		time.Sleep(30 * time.Second)
		if _, err := v.routers[1].Store.Record("name/a"); err != nil {
			t.Error(err)
		}
	})
}

func TestAStrayCopyBringsBackNoOldRecord(t *testing.T) {
	const publisher, stray, witness = 0, 1, 2
	for _, change := range []string{"removed", "withdrawn", "replaced"} {
		for _, away := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, away %v", change, away), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					v := newVillage(t, 3, false)
					old := v.routers[publisher].Publish("a", []byte("old"))
					v.routers[stray].Expect("/files/a", []byte("old"))
					// A holder that was told needs nobody else.
					order := []int{stray}
					if away {
						v.routers[stray].Stop()
						v.AwaitMaps()
						order = append(order, witness)
					}
					var err error
					switch r := v.routers[publisher]; change {
					case "removed":
						err = r.Library.Remove(t.Context(), "a")
					case "withdrawn":
						err = r.Client.Call(t.Context(), http.MethodPut, api.WithdrawalsRoute+"/files/a", nil)
					default:
						r.Publish("a", []byte("new"))
					}
					if err != nil {
						t.Fatal(err)
					}
					v.cutPower(order...)

					if change != "replaced" {
						v.expectUnknown(t, stray, "a")
					} else if f, err := v.routers[stray].Library.Resolve(t.Context(), "a"); err != nil || f.Version != 2 {
						t.Errorf("the name is at version %d, error %v", f.Version, err)
					}
					if change == "withdrawn" {
						time.Sleep(11 * time.Minute)
						if _, err := v.routers[stray].Store.Get(old.ID); err == nil {
							t.Error("the withdrawn file is still held")
						}
					}
				})
			})
		}
	}
}

func TestAStrayCopyTakesNoNameFromItsNewOwner(t *testing.T) {
	const first, stray, second = 0, 1, 2
	for _, order := range [][]int{{stray, second}, {second, stray}} {
		t.Run(fmt.Sprint(order), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				const names = 8 // so that each router keeps some
				v := newVillage(t, 3, false)
				for n := range names {
					v.routers[first].Publish(fmt.Sprint(n), []byte("first"))
					v.routers[stray].Expect(fmt.Sprint("/files/", n), []byte("first"))
				}
				v.routers[stray].Stop()
				v.AwaitMaps()
				for n := range names {
					if err := v.routers[first].Library.Remove(t.Context(), fmt.Sprint(n)); err != nil {
						t.Fatal(err)
					}
					v.routers[second].Publish(fmt.Sprint(n), []byte("second"))
				}
				v.cutPower(order...)
				for n := range names {
					v.routers[stray].Expect(fmt.Sprint("/files/", n), []byte("second"))
					if stored, err := v.routers[second].Store.Record(fmt.Sprint("name/", n)); err != nil || !stored.Own {
						t.Errorf("its owner has lost the name %d: %v", n, err)
					}
				}
			})
		})
	}
}

func TestAnOldRemovalTakesNoNameFromItsNewOwner(t *testing.T) {
	const names = 8
	synctest.Test(t, func(t *testing.T) {
		v := newVillage(t, 2, true)
		v.routers[1].Stop()
		v.AwaitMaps()
		for n := range names {
			v.routers[0].Publish(fmt.Sprint(n), []byte("first"))
			if err := v.routers[0].Library.Remove(t.Context(), fmt.Sprint(n)); err != nil {
				t.Fatal(err)
			}
		}
		v.cutPower(1)
		for n := range names {
			v.routers[1].Publish(fmt.Sprint(n), []byte("second"))
		}
		v.boot(0)
		time.Sleep(announced)
		for n := range names {
			v.routers[0].Expect(fmt.Sprint("/files/", n), []byte("second"))
		}
	})
}
