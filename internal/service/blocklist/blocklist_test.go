package blocklist_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/service/blocklist"
)

func TestTheFileOfBlocks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "blocks.json")
	for text, valid := range map[string]bool{
		"\ufeff[\r\n{\"name\": \"a\"}\r\n]": true, `[{"name": "a"}`: false, `[{"name": "/a"}]`: false, `[{"ids": ["12"]}]`: false, `[{}]`: false,
	} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		l, err := blocklist.Open(path)
		read := err == nil && len(l.Entries()) == 1
		refused := err != nil && strings.Contains(err.Error(), path) && len(l.Entries()) == 0
		if read != valid || refused == valid {
			t.Errorf("%q gave %v, %v", text, l.Entries(), err)
		}
	}
}
