package sublayer

import (
	"strings"
	"testing"
)

func FuzzParseKey(f *testing.F) {
	f.Add(strings.Repeat("0A1b ", 16) + "# old\r\n" + strings.Repeat("f", 64))
	f.Fuzz(func(t *testing.T, text string) {
		key, err := ParseKey(text)
		if err != nil {
			return
		}
		if again, err := ParseKey(key.Text()); err != nil || !again.Signed(signed(key, dataFrame(2))) {
			t.Errorf("the key does not read back: %v", err)
		}
	})
}
