package content

import (
	"bytes"
	"testing"

	"golang.org/x/mod/sumdb/tlog"
)

func TestALeafIsHashedAsInRFC6962(t *testing.T) {
	for _, size := range []int{0, 1, 63, 64, ChunkSize} {
		chunk := bytes.Repeat([]byte{7}, size)
		if got, want := leafHash(chunk), tlog.RecordHash(chunk); got != want {
			t.Errorf("%d bytes gave %v, want %v", size, got, want)
		}
	}
}
