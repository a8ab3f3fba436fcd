package shares

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestCostCountsTheLinksToASetWithGaps(t *testing.T) {
	line := site{[][]int{{1}, {0, 2}, {1, 3}, {2}}, []float64{0, 10, 0, 100}}
	for want, set := range map[float64][]int{310: {0}, 1 + 200: {0, 1}, 3 + 10: {0, 3}, 3: {0, 1, 2, 3}} {
		if got := line.cost(set); got != want {
			t.Errorf("%v costs %v, want %v", set, got, want)
		}
	}
}

func TestNoBaselineIsCheaper(t *testing.T) {
	for _, s := range studies {
		for _, ratio := range []float64{1, 10, 100} {
			c, err := measure(s.choose, int(s.size), ratio)
			t.Logf("%s, %v %s, %v reads an update: %.1f", s.name, s.size, s.vertices, ratio, c)
			if err != nil || c[0] > slices.Min(c[1:])+1e-9 {
				t.Errorf("a baseline costs less: %v", err)
			}
		}
	}
}

func TestFiguresNameTheirBaselines(t *testing.T) {
	dir := t.TempDir()
	if err := Figures(dir); err != nil {
		t.Fatal(err)
	}
	for _, s := range studies {
		if svg, err := os.ReadFile(filepath.Join(dir, s.file)); err != nil || !strings.Contains(string(svg), "full replication") {
			t.Errorf("%s: %v", s.file, err)
		}
	}
}
