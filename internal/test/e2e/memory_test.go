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

const (
	memoryFileSize int64 = 1 << 30
	memoryInterval       = 10 * time.Millisecond
	// memoryRate, in Mbit/s, leaves little but the model's fixed cost of a frame.
	memoryRate = 2000
)

// BenchmarkMemory sends a file of 1 GiB through a relay, and reports each
// daemon's peak anonymous memory. The caches have room for all of it.
func BenchmarkMemory(b *testing.B) {
	mesh := labtest.Start(b, lab.Config{
		Topology:    labtest.Topology(b, "line:3", 0.1),
		UnicastRate: memoryRate, MulticastRate: memoryRate,
		Flags: []string{"--cache-size", "2GiB"},
	})
	publisher, relay, downloader := mesh.Routers[0], mesh.Routers[1], mesh.Routers[2]
	stop := memoryWatch(b, mesh.Routers)

	b.SetBytes(memoryFileSize)
	for seed := byte(0); b.Loop(); seed++ {
		sent, received := sha256.New(), sha256.New()
		file := io.LimitReader(rand.NewChaCha8([32]byte{seed}), memoryFileSize)
		f, err := memoryClient(b, publisher).Publish(b.Context(), "large", io.TeeReader(file, sent), memoryFileSize)
		labtest.Must(b, err)

		resp, err := memoryClient(b, downloader).Open(b.Context(), "/content/"+f.ID.String())
		labtest.Must(b, err)
		_, err = io.Copy(received, resp.Body)
		resp.Body.Close()
		labtest.Must(b, err)
		if !bytes.Equal(sent.Sum(nil), received.Sum(nil)) {
			b.Fatal("the bytes that arrived are not those that were published")
		}
	}

	peaks := stop()
	for i, role := range []string{"publisher", "relay", "downloader"} {
		b.ReportMetric(float64(peaks[i])/(1<<20), role+"-MiB")
	}
	status, err := api.Get[api.Status](b.Context(), memoryClient(b, relay), "/api/v1/status")
	labtest.Must(b, err)
	if status.Transfers.SegmentsRelayed == 0 {
		b.Error("the relay relayed nothing")
	}
}

func memoryClient(b *testing.B, r *lab.Router) *api.Client {
	b.Helper()
	token, err := r.Token()
	labtest.Must(b, err)
	return &api.Client{Server: lab.URL, Token: token, HTTP: r.Client}
}

// memoryWatch samples the daemons until stop, which returns their peaks in
// bytes. The kernel keeps no peak of anonymous memory alone.
func memoryWatch(b *testing.B, routers []*lab.Router) (stop func() []int64) {
	peaks := make([]int64, len(routers))
	stopped, done := make(chan struct{}), make(chan error, 1)
	go func() {
		defer close(done)
		for tick := time.Tick(memoryInterval); ; {
			for i, r := range routers {
				n, err := r.Memory()
				if err != nil {
					done <- err
					return
				}
				peaks[i] = max(peaks[i], n)
			}
			select {
			case <-tick:
			case <-stopped:
				return
			case <-b.Context().Done():
				return
			}
		}
	}()
	return func() []int64 {
		close(stopped)
		labtest.Must(b, <-done)
		return peaks
	}
}
