package main

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/service/backup"
)

func TestARouterNamedAfterItsHostKeepsThatName(t *testing.T) {
	public, key, keyErr := ed25519.GenerateKey(nil)
	header, err := json.Marshal(backup.Header{Name: "school-roof", Public: public, Seed: key.Seed(), Token: "a token that is long enough"})
	text := fmt.Appendf(nil, "earshot backup 1\n%s\n", header)
	dir := t.TempDir()
	path := filepath.Join(dir, "backup")
	if err := errors.Join(keyErr, err, os.WriteFile(path, fmt.Appendf(text, "sha256 %x\n", sha256.Sum256(text)), 0o600)); err != nil {
		t.Fatal(err)
	}
	if _, err := printed(t.Context(), "restore", path, "--data-dir", dir); err != nil {
		t.Fatal(err)
	}
	if settings, err := os.ReadFile(filepath.Join(dir, "earshot.toml")); !strings.Contains(string(settings), "name = 'school-roof'") {
		t.Errorf("the settings are %q: %v", settings, err)
	}
}
