package local

import (
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

type failing struct{ err error }

func (f failing) Get(content.ID) (meshcache.Copy, error)  { return meshcache.Copy{}, f.err }
func (f failing) Record(string) (meshcache.Record, error) { return meshcache.Record{}, f.err }

func TestOnlyTheDisksErrorsComeThrough(t *testing.T) {
	for given, want := range map[error]error{fmt.Errorf("x: %w", meshcache.ErrNotHeld): nil, syscall.EIO: syscall.EIO} {
		if _, err := Copy(failing{given}, content.ID{}); !errors.Is(err, want) {
			t.Errorf("Copy turned %v into %v, want %v", given, err, want)
		}
		if _, err := Record(failing{given}, "key"); !errors.Is(err, want) {
			t.Errorf("Record turned %v into %v, want %v", given, err, want)
		}
	}
}
