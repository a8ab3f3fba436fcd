package bench

import (
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestVillageIsSeededAndZipf(t *testing.T) {
	requests := browse(MaxRequests, 25, 200, 1)
	if !slices.Equal(requests[:100], browse(100, 25, 200, 1)) || slices.Equal(requests[:100], browse(100, 25, 200, 2)) {
		t.Error("the requests do not follow the seed")
	}
	var files [200]float64
	var routers [25]float64
	for _, r := range requests {
		files[r.file]++
		routers[r.router]++
	}
	if got, want := files[0]/files[9], math.Pow(10, 0.8); math.Abs(got/want-1) > 0.1 {
		t.Errorf("the first file is %.2f times as popular as the tenth, want %.2f", got, want)
	}
	if slices.Min(files[:]) == 0 || slices.Min(routers[:]) < 0.9*MaxRequests/25 {
		t.Errorf("files got %v, and routers %v", files, routers)
	}
}

func onGrid(t *testing.T, name string, c Conditions) *Workload {
	c.Topology, c.Seed = labtest.Topology(t, "grid:5x5", 0.1), 1
	w, err := NewWorkload(name, c)
	labtest.Must(t, err)
	return w
}

func TestTownsSizesAreLogNormal(t *testing.T) {
	sizes := slices.Sorted(slices.Values(townSizes(100_000, 1)))
	// A σ of 2 puts the 84.13th percentile at e² times the median.
	for index, want := range map[int]float64{50_000: 32 * kib, 84_130: 32 * kib * math.E * math.E, 99_999: 16 * mib} {
		if got := float64(sizes[index]); math.Abs(got/want-1) > 0.03 {
			t.Errorf("size %d is %.0f, want %.0f", index, got, want)
		}
	}
	if sizes[0] < 1 {
		t.Error("a file is empty, and so has no first byte")
	}
}

func TestConditionsReplaceAWorkloadsOwn(t *testing.T) {
	for _, c := range []struct {
		name               string
		conditions         Conditions
		requests, withDisk int
	}{
		{Town, Conditions{}, 1000, 5},
		{Town, Conditions{StorageEvery: 1}, 1000, 25},
		{Pages, Conditions{}, 3000, 25},
		{Pages, Conditions{Requests: 7, StorageEvery: 12}, 7, 3},
		{Crowd, Conditions{Requests: 7, StorageEvery: 100}, 25, 1},
	} {
		w, withDisk := onGrid(t, c.name, c.conditions), 0
		for router := range 25 {
			if w.hasStorage(router) {
				withDisk++
			}
		}
		if len(w.requests) != c.requests || withDisk != c.withDisk || !w.hasStorage(0) {
			t.Errorf("%+v: %d requests, and %d routers with storage", c, len(w.requests), withDisk)
		}
	}
}

// The fingerprints are from a report that the release wrote.
func TestTheReleasesReportsStillMatchRadioG(t *testing.T) {
	for name, want := range map[string]string{Crowd: "bff757ecd7ec72b4", Single: "1b55390d2ee7bcc1"} {
		if got := onGrid(t, name, Conditions{Radio: onG}).fingerprint(); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
		if onGrid(t, name, Conditions{Radio: onN}).fingerprint() == want {
			t.Errorf("%s: the release would reuse radio n's result", name)
		}
	}
}

func TestEveryByteIsChecked(t *testing.T) {
	for body, ok := range map[string]bool{"abcd": true, "": false, "abc": false, "abcde": false, "xbcd": false, "abcx": false} {
		err := compare(iotest.OneByteReader(strings.NewReader(body)), []byte("abcd"), func() {})
		if (err == nil) != ok {
			t.Errorf("%q: got %v", body, err)
		}
	}
}
