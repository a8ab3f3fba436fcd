package directory_test

import (
	"flag"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

var (
	scaleWidth  = flag.Int("width", 5, "of the grid on which control traffic is measured")
	scaleHeight = flag.Int("height", 2, "of that grid")
	scalePeriod = flag.String("period", "5s", "of its routers")
)

// A meter adds up what each router sends, as the lab's radio would price it.
type meter struct {
	listeners      []int
	bytes, airtime []float64
}

func (m *meter) tap(from, _ int, datagram []byte) bool {
	const headers, overhead = 14 + 40 + 8, 100e-6
	share, rate, size := 1.0, meshtest.Interface.UnicastRate, float64(len(datagram)+headers)
	if f := new(sublayer.Frame); f.Parse(datagram) == nil && f.Group {
		share, rate = 1/float64(m.listeners[from]), meshtest.Interface.MulticastRate // it is tapped once for each
	}
	m.bytes[from] += share * size
	m.airtime[from] += share * (overhead + 8*size/rate/1e6)
	return true
}

// measure logs what is sent while do runs, and returns each router's share of the
// air.
func (m *meter) measure(t *testing.T, mesh *nodetest.Mesh, what string, do func()) []float64 {
	m.bytes, m.airtime = make([]float64, len(m.listeners)), make([]float64, len(m.listeners))
	start := time.Now()
	mesh.SetTap(m.tap)
	do()
	mesh.SetTap(nil)
	s := time.Since(start).Seconds()
	t.Logf("%s, %.0f s: mean %.0f B, %.0f B/s, %.4f %% of the air; busiest %.0f B/s, %.4f %%", what, s,
		mean(m.bytes), mean(m.bytes)/s, 100*mean(m.airtime)/s, slices.Max(m.bytes)/s, 100*slices.Max(m.airtime)/s)
	for i := range m.airtime {
		m.airtime[i] /= s
	}
	return m.airtime
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

func goMemory() float64 {
	var s runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&s)
	return float64(s.HeapAlloc + s.StackInuse)
}

// backboned joins a grid, and every fifth router of every fifth row to the next
// such, as long links keep a real mesh within a route's reach.
func backboned(mesh *nodetest.Mesh, w, h int) *meter {
	m := &meter{listeners: make([]int, w*h)}
	for n := range w * h {
		for _, step := range []int{1, 5} {
			x, y := n%w, n/w
			for peer, there := range map[int]bool{n - step: x >= step, n - step*w: y >= step} {
				onBackbone := x%5 == 2 && y%5 == 2
				linked := step == 1 || onBackbone
				if there && linked {
					mesh.Join(n, peer, 1)
					m.listeners[n]++
					m.listeners[peer]++
				}
			}
		}
	}
	return m
}

// On a larger grid, this gives the figures of docs/performance.md.
func TestControlTrafficAndMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh, n := nodetest.New(t, "--period", *scalePeriod), *scaleWidth**scaleHeight
		meter, routers := backboned(mesh, *scaleWidth, *scaleHeight), make([]*nodetest.Router, n)
		before := goMemory()
		port := meshtest.NewAir(0).Port(0, nil) // no part of a real router
		portSize := goMemory() - before
		runtime.KeepAlive(port)

		meter.measure(t, mesh, "all start at once", func() {
			for i := range routers {
				routers[i] = mesh.Start(i)
			}
			mesh.AwaitMaps()
			time.Sleep(10 * time.Second)
		})
		for i, r := range routers {
			r.Publish(fmt.Sprint(i), fmt.Append(nil, i))
		}
		time.Sleep(10 * time.Second)
		// That is long enough for every lease to be renewed, and every advert corrected.
		idle := meter.measure(t, mesh, "idle", func() { time.Sleep(max(5*time.Minute, time.Duration(n)*3*time.Second)) })
		_, o := routers[0].Directory.Overlay()
		t.Logf("%d routers, %d heads: %.0f KiB of Go heap and stacks each", n, len(o.Heads()), math.Round(((goMemory()-before)/float64(n)-portSize)/1024))
		meter.measure(t, mesh, "a head dies", func() {
			routers[indexOf(routers, o.Heads()[0])].Stop()
			time.Sleep(15 * time.Second)
		})
		// In a larger mesh the backbone carries everyone's leases, so only the mean holds.
		oneTooBusy := n <= 100 && slices.Max(idle) > 0.001
		if mean(idle) > 0.001 || oneTooBusy {
			t.Errorf("idle routers use %.3f %% of the air, at most %.3f %%, and may use 0.1 %%", 100*mean(idle), 100*slices.Max(idle))
		}
	})
}
