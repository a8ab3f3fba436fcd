package e2e_test

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

// storageStock fills a folder with small cached files, each with a name beside it,
// and returns the last.
func storageStock(b *testing.B, dir string, count int) (last file) {
	s, err := meshcache.Open(dir, meshcache.Options{Size: math.MaxInt64})
	labtest.Must(b, err)
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	last.data = nodetest.Bytes(1, 1000)
	for n := range uint32(count) {
		stream := content.NewStream(key, n*2654435761, int64(len(last.data))) // all round the ring
		last.ID, last.Name = stream.ID(), fmt.Sprint("stock/", n)
		fill, err := s.Fill(last.ID, 0, meshcache.Requested, meshcache.Decision{Worth: float64(n % 97)})
		labtest.Must(b, err)
		r := directory.Record{Key: "name/" + last.Name, File: last.ID, Size: int64(len(last.data)), Version: 1}
		labtest.Must(b, errors.Join(fill.Put(0, stream.Seal(0, last.data, true)),
			s.PutRecord(meshcache.Record{Key: r.Key, File: r.File, Body: r.Sign(key)})))
		fill.Close()
		if n%10_000 == 9_999 {
			syscall.Sync() // far quicker than each file by itself
			labtest.Must(b, s.Sync())
		}
	}
	_, err = s.Tidy(b.Context())
	labtest.Must(b, errors.Join(err, s.Close()))
	return last
}

// storageFigure reads a number from one of a daemon's files in /proc.
func storageFigure(b *testing.B, r *lab.Router, name, pattern string) (sum float64) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", r.Daemon().Pid, name))
	labtest.Must(b, err)
	for _, number := range regexp.MustCompile(pattern).FindStringSubmatch(string(text))[1:] {
		n, err := strconv.ParseFloat(number, 64)
		labtest.Must(b, err)
		sum += n
	}
	return sum
}

// BenchmarkStart times a start until a cached file has been read, and takes the
// peak of anonymous memory over the next 20 s, in which the router tidies its
// folder and tells the keepers. It then deletes the catalog, and times its rebuilding.
func BenchmarkStart(b *testing.B) {
	for _, count := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			mesh := labtest.New(b, lab.Config{Topology: labtest.Topology(b, "line:2", 0)})
			r := mesh.Routers[0]
			last := storageStock(b, r.DataDir, count)
			labtest.Must(b, mesh.Routers[1].Start(b.Context()))
			cpu := func() float64 { return storageFigure(b, r, "stat", `\) (?:\S+ ){11}(\d+) (\d+)`) / 100 }

			began := time.Now()
			labtest.Must(b, r.Start(b.Context()))
			fetch(b, r, last)
			b.ReportMetric(time.Since(began).Seconds(), "s-to-serve")
			b.ReportMetric(cpu(), "cpu-s-to-serve")
			stop := memoryWatch(b, mesh.Routers[:1])
			time.Sleep(20 * time.Second)
			b.ReportMetric(float64(stop()[0])/(1<<20), "MiB")

			labtest.Must(b, errors.Join(r.Stop(), os.Remove(r.DataDir+"/catalog.db")))
			began = time.Now()
			labtest.Must(b, r.Start(b.Context()))
			stop = memoryWatch(b, mesh.Routers[:1])
			for files := int64(0); files < int64(count); files = statusOf(b, r).Cache.Files {
				awaitStatus(b, r, "more copies are back", func(s api.Status) bool { return s.Cache.Files > files })
				time.Sleep(time.Second / 4)
			}
			b.ReportMetric(time.Since(began).Seconds(), "s-to-rebuild")
			b.ReportMetric(cpu(), "cpu-s-to-rebuild")
			b.ReportMetric(float64(stop()[0])/(1<<20), "rebuild-MiB")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkFlash counts the bytes that a daemon has the kernel send to its disk.
func BenchmarkFlash(b *testing.B) {
	mesh := labtest.Start(b, lab.Config{
		Topology: labtest.Topology(b, "line:2", 0), UnicastRate: 300, MulticastRate: 300,
		Flags: []string{"--cache-size", "1GiB", "--period", "10s"},
	})
	source, r := mesh.Routers[0], mesh.Routers[1]
	written := func(during func()) float64 {
		const pattern = `\nwrite_bytes: (\d+)`
		before := storageFigure(b, r, "io", pattern)
		during()
		time.Sleep(11 * time.Second) // past the next sync
		return storageFigure(b, r, "io", pattern) - before
	}
	written(func() {})
	var files []file
	for _, c := range []struct {
		name        string
		count, size int
	}{{"32MiB", 1, 32 << 20}, {"16KiB", 200, 16 << 10}} {
		files = nil
		for n := range c.count {
			files = append(files, publish(b, source, fmt.Sprint(c.name, n), c.size+n))
		}
		before := statusOf(b, r).Cache
		bytes := written(func() {
			for _, f := range files {
				fetch(b, r, f)
			}
		})
		after := statusOf(b, r).Cache
		b.ReportMetric(bytes/float64(after.Optional+after.Demand-before.Optional-before.Demand), "B/B-in-"+c.name)
	}
	b.ReportMetric(written(func() { time.Sleep(49 * time.Second) }), "B-in-the-next-minute")
	b.ReportMetric(written(func() { time.Sleep(49 * time.Second) }), "B-in-an-idle-minute")
	b.ReportMetric(0, "ns/op")
}
