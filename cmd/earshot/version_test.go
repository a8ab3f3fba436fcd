package main

import (
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/version"
)

func TestVersion(t *testing.T) {
	if out, err := printed(t.Context(), "version"); !strings.HasPrefix(out, "earshot "+version.Version+" (go") {
		t.Errorf("got %q, %v", out, err)
	}
	if out, err := printed(t.Context(), "version", "--json"); !strings.Contains(out, `"version":"`+version.Version+`"`) {
		t.Errorf("got %q, %v", out, err)
	}
}
