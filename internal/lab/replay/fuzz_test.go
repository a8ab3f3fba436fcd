package replay

import (
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

func FuzzRead(f *testing.F) {
	f.Add("A title\nTime;Key;Size\r\n1;\"a;b\";1713.0\n")
	f.Add("1286536308.779 180 10.0.0.1 TCP_MISS/200 411 GET http://a/b - DIRECT/10.0.0.2 text/html\n")
	f.Add(`10.0.0.1 - - [10/Oct/2000:13:55:36 -0700] "GET /a\"b HTTP/1.0" 200 -` + "\n")
	f.Fuzz(func(t *testing.T, text string) {
		var trace Trace
		_ = trace.Read(strings.NewReader(text)) // what came before an error must be valid too
		files, _ := trace.Files()
		for file, size := range trace.All() {
			if file >= files || size < 0 || size > content.MaxSize {
				t.Fatalf("file %d of %d has %d bytes", file, files, size)
			}
		}
	})
}
