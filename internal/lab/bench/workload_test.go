package bench

import (
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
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

func TestEveryByteIsChecked(t *testing.T) {
	for body, ok := range map[string]bool{"abcd": true, "": false, "abc": false, "abcde": false, "xbcd": false, "abcx": false} {
		err := compare(iotest.OneByteReader(strings.NewReader(body)), []byte("abcd"), func() {})
		if (err == nil) != ok {
			t.Errorf("%q: got %v", body, err)
		}
	}
}
