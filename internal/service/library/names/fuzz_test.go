package names

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzName(f *testing.F) {
	f.Add("lessons/Cafe\u0301 1.pdf")
	f.Add("a/../b")
	f.Fuzz(func(t *testing.T, name string) {
		key, err := Key(name)
		if err != nil {
			return
		}
		again, err := Key(strings.TrimPrefix(key, KeyPrefix))
		if err != nil || again != key || !utf8.ValidString(key) || strings.Contains(key+"/", "/../") {
			t.Errorf("%q reads back as %q: %v", key, again, err)
		}
	})
}
