package wiretest_test

import (
	"flag"
	"fmt"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
	"github.com/earshot-mesh/earshot/sublayer"
)

var record = flag.String("record", "", "write a recording of this release to a new `FILE`")

// TestRecord keeps the first few frames of each sort.
func TestRecord(t *testing.T) {
	if *record == "" {
		t.Skip("-record names no file")
	}
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--period", "2s", "--forwarding", "broadcast")
		text := fmt.Appendf(nil, "# A mesh key that was made for this recording, and then a frame a line.\n%s\n", m.Key().Text())
		seen := map[string]int{}
		m.SetTap(func(_, _ int, datagram []byte) bool {
			var f sublayer.Frame
			if f.Parse(datagram) != nil {
				return true
			}
			if f.Kind == sublayer.KindCall && f.Body[3] > 1 {
				return true // one fragment of a message is of no use alone
			}
			sort, most := f.Kind.String(), 3
			switch f.Kind {
			case sublayer.KindCall, sublayer.KindMap, sublayer.KindWant:
				sort += fmt.Sprintf("%x %d", f.Body[:2], len(f.Body)/32)
			case sublayer.KindData:
				sort, most = fmt.Sprint(sort, f.Segment.Index), 1
			}
			seen[sort]++
			if seen[sort] <= most {
				text = fmt.Appendf(text, "%x\n", datagram)
			}
			return true
		})
		routers := m.StartGrid(3, 1, 1)
		published := routers[0].Publish(wiretest.Name, wiretest.File())
		time.Sleep(5 * time.Second)
		routers[2].Expect(api.Path("/files/", wiretest.Name), wiretest.File())
		for _, r := range routers {
			for _, path := range []string{"/api/v1/files", api.Path("/api/v1/files/", wiretest.Name), "/api/v1/directory/" + published.ID.String()} {
				if _, err := r.Get(path); err != nil {
					t.Error(err)
				}
			}
		}
		time.Sleep(10 * time.Second)
		m.SetTap(nil)

		file, err := os.OpenFile(*record, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		if _, err := file.Write(text); err != nil {
			t.Fatal(err)
		}
	})
}
