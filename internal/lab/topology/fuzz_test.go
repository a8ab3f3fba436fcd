package topology

import (
	"os"
	"testing"
)

func FuzzDecode(f *testing.F) {
	for _, name := range []string{"netjson", "meshviewer", "meshnet-lab"} {
		text, err := os.ReadFile("testdata/" + name + ".json")
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if topo, err := decode(text); err == nil && len(topo.Island(0)) != topo.Len() {
			t.Fatal("more than one island")
		}
	})
}
