package lab_test

import (
	"io"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// BenchmarkTCP measures the lab itself: plain downloads from the origin, with
// no daemon.
func BenchmarkTCP(b *testing.B) {
	b.Run("single", func(b *testing.B) { benchmarkTCP(b, 8<<20, 24) })
	b.Run("crowd", func(b *testing.B) { benchmarkTCP(b, 4<<20, 0) })
}

// benchmarkTCP has every router from first on download a file at once.
func benchmarkTCP(b *testing.B, size, first int) {
	mesh := newMesh(b, "grid:5x5", 0.1, lab.Config{Origin: true})
	url, _ := serveNoise(b, mesh, size)
	clients := mesh.Routers[first:]
	took := make([]time.Duration, len(clients))

	for b.Loop() {
		var group errgroup.Group
		start := time.Now()
		for i, r := range clients {
			group.Go(func() error {
				resp, err := r.Client.Get(url)
				if err != nil {
					return err
				}
				defer resp.Body.Close()
				_, err = io.Copy(io.Discard, resp.Body)
				took[i] += time.Since(start)
				return err
			})
		}
		labtest.Must(b, group.Wait())
	}

	var total time.Duration
	for _, d := range took {
		total += d
	}
	stats := mesh.Radio.Stats()
	b.ReportMetric(stats.Airtime.Seconds()/float64(b.N), "airtime-s")
	b.ReportMetric(total.Seconds()/float64(b.N*len(clients)), "download-s")
	b.ReportMetric(float64(stats.Lag.Mean().Microseconds()), "lag-µs")
}
