package store

import (
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

func FuzzParseEnding(f *testing.F) {
	paths, _ := filepath.Glob("testdata/*/v1/*.share")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil || parseEnding(data) == nil {
			f.Fatalf("%s is no seed: %v", path, err)
		}
		f.Add(data[max(len(data)-share.MaxManifest-trailerSize, 0):])
	}
	f.Fuzz(func(t *testing.T, end []byte) {
		// With its checksum put right, a damaged manifest gets as far as its decoder.
		if at := len(end) - trailerSize; at >= 0 && int(be.Uint16(end[at+1:])) <= at {
			end = be.AppendUint32(slices.Clone(end[:at+3]), crc32.ChecksumIEEE(end[at-int(be.Uint16(end[at+1:])):at+3]))
		}
		if sh := parseEnding(end); sh != nil && !sh.Removed && (sh.Index >= len(sh.Roots) || sh.Stripes() < 0) {
			t.Errorf("accepted share %d of %+v", sh.Index, sh.Manifest)
		}
	})
}
