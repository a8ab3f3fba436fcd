package transfer_test

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

func holdersOf(routers []*nodetest.Router, id meshcache.ID) (holders []int) {
	for i, r := range routers {
		if c, _ := r.Store.Get(id); c.Complete && !c.Pinned {
			holders = append(holders, i)
		}
	}
	return holders
}

func TestEachPolicyPutsCopiesWhereItShould(t *testing.T) {
	for policy, want := range map[string][]int{
		"saving":     {1, 2, 3, 4}, // room is free
		"paper":      {1, 4},
		"sqrt":       {4},
		"greedydual": {4},
		"random":     {4},
		"path-delay": {4},
	} {
		synctest.Test(t, func(t *testing.T) {
			line := nodetest.New(t, "--policy", policy).StartGrid(5, 1, 1)
			data := nodetest.Bytes(1, 4*chunk)
			f := line[0].Publish("file", data)
			time.Sleep(time.Second)
			line[4].Expect("/files/file", data)
			time.Sleep(5 * time.Second)
			if got := holdersOf(line, f.ID); !slices.Equal(got, want) {
				t.Errorf("under %s, routers %v kept copies, want %v", policy, got, want)
			}
		})
	}
}

func TestUnderTopKAWinnerFetchesAndServes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := nodetest.New(t, "--policy", "topk").StartGrid(5, 1, 1)
		for i := range 8 {
			data := nodetest.Bytes(byte(i), 4*chunk)
			f := line[0].Publish("file", data)
			time.Sleep(time.Second)
			line[4].Expect("/content/"+f.ID.String(), data)
			time.Sleep(5 * time.Second)
			keeper := line[0].Directory.Keeper(f.ID.Position())
			want := []int{slices.IndexFunc(line, func(r *nodetest.Router) bool { return r.Identity.ID == keeper })}
			if want[0] == 0 {
				want = nil // it has the original
			}
			if got := holdersOf(line, f.ID); !slices.Equal(got, want) {
				t.Errorf("routers %v kept copies, want the first winner %v", got, want)
			}
		}
	})
}

func TestUnderSavingNeighboursKeepDifferentFiles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := nodetest.New(t, "--policy", "saving", "--period", "1s", "--cache-size", fmt.Sprint(chunk)).StartGrid(6, 1, 1)
		var ids []meshcache.ID
		for i := range 3 {
			ids = append(ids, line[0].Publish(fmt.Sprint(i), nodetest.Bytes(byte(i), chunk)).ID)
		}
		for round := range 36 {
			time.Sleep(time.Second)
			line[1+round%5].Expect("/content/"+ids[round%3].String(), nodetest.Bytes(byte(round%3), chunk))
		}
		time.Sleep(5 * time.Second)
		for i, id := range ids {
			if holders := holdersOf(line, id); len(holders) == 0 || len(holders) > 2 {
				t.Errorf("file %d is on routers %v, though three alike share five slots", i, holders)
			}
		}
	})
}

func TestTheLastCopyIsHandedOffBeforeItIsEvicted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--policy", "greedydual", "--period", "1s")
		mesh.Grid(3, 1, 1)
		publisher, full, roomy := mesh.Start(0), mesh.Start(1, "--cache-size", fmt.Sprint(2*chunk)), mesh.Start(2)
		mesh.AwaitMaps()
		data := nodetest.Bytes(1, 2*chunk)
		f := publisher.Publish("file", data)
		for range 4 {
			full.Expect("/files/file", data)
		}
		time.Sleep(10 * time.Second)
		if _, err := roomy.Store.Get(f.ID); err == nil {
			t.Fatal("a copy was handed off while the original stood")
		}
		publisher.Stop()
		mesh.AwaitMaps()
		for range 4 {
			full.Expect("/content/"+f.ID.String(), data)
		}
		awaitCopy(t, roomy, f.ID)
		if n := full.Engine.Stats().HandOffs; n != 1 {
			t.Errorf("counted %d hand-offs", n)
		}
	})
}

func TestARelayThatCorruptsChunksIsRoutedAround(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--cache-size", "0")
		ring := mesh.StartGrid(3, 2, 1)
		mesh.Join(1, 4, 0)
		time.Sleep(20 * time.Second)
		data := nodetest.Bytes(1, 8*chunk)
		ring[0].Publish("file", data)
		time.Sleep(time.Second)
		onData(mesh, func(from, _ int, f *sublayer.Frame) bool {
			if from == 1 {
				f.Body[len(f.Body)-1]++
			}
			return true
		})
		ring[2].Expect("/files/file", data)
		meshtest.Await(t, time.Second, "the long way round was taken", func() bool { return ring[4].Engine.Stats().SegmentsRelayed > 0 })
	})
}
