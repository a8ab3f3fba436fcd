package identity

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSecretsLastAndDamageIsNamed(t *testing.T) {
	dir := t.TempDir()
	first, err := Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(filepath.Join(dir, keyFile)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the key is not private: %v, %v", info, err)
	}
	rewrite := func(name, text string) (Identity, error) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Load(dir)
	}
	if again, err := rewrite(TokenFile, "\ufeff"+first.Token+"\r\n"); err != nil || again.ID != first.ID || again.Token != first.Token {
		t.Errorf("the identity changed, or %v", err)
	}
	for _, name := range []string{TokenFile, keyFile} {
		if _, err := rewrite(name, "short"); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("a damaged %s gave %v", name, err)
		}
	}
}
