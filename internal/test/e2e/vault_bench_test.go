package e2e_test

import (
	"bytes"
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// BenchmarkVault stores a file as 3 of 5, reads it at the opposite corner, and
// reports the most memory that any daemon had meanwhile.
func BenchmarkVault(b *testing.B) {
	const size = 64 << 20
	mesh := labtest.Start(b, lab.Config{Topology: labtest.Topology(b, "grid:3x2", 0.05)})
	var peak int64
	measure := func() {
		for _, r := range mesh.Routers {
			rss, err := r.Memory()
			labtest.Must(b, err)
			peak = max(peak, rss)
		}
	}
	timed := func(unit string, work func() error) {
		start, done := time.Now(), make(chan error, 1)
		go func() { done <- work() }()
		for tick := time.Tick(time.Second); len(done) == 0; <-tick {
			measure()
		}
		labtest.Must(b, <-done)
		b.ReportMetric(size/1024/time.Since(start).Seconds(), unit)
	}
	measure()
	idle, writer, reader := peak, clientOf(b, mesh.Routers[0]), clientOf(b, mesh.Routers[5])
	for b.Loop() {
		var receipt api.VaultReceipt
		sent, got := sha256.New(), sha256.New()
		timed("put-KiB/s", func() (err error) {
			body := io.TeeReader(io.LimitReader(rand.NewChaCha8([32]byte{}), size), sent)
			receipt, err = writer.VaultPut(b.Context(), api.VaultUpload{Body: body, Size: size})
			return err
		})
		timed("get-KiB/s", func() error {
			resp, err := reader.VaultGet(b.Context(), receipt.ReadCapability)
			if err != nil {
				return err
			}
			defer resp.Body.Close()
			_, err = io.Copy(got, resp.Body)
			return err
		})
		if !bytes.Equal(got.Sum(nil), sent.Sum(nil)) {
			b.Fatal("the file came back changed")
		}
	}
	b.ReportMetric(float64(idle)/(1<<20), "idle-MiB")
	b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
}
