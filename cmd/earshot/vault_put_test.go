package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	vault "github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// A router of the first release gives no tags, and takes an update whatever it names.
func TestReplaceIsNotSentToARouterThatIgnoresIt(t *testing.T) {
	router := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			t.Error("the update was sent")
		}
		_, _ = io.WriteString(w, `{"version": 3}`)
	}))
	defer router.Close()
	token := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(token, []byte("a token that is long enough"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := printed(t.Context(), "vault", "update", vault.NewCapability().Text(), "main.go",
		"--replace", "2-5f0c21ab", "--server", router.URL, "--token-file", token)
	if err == nil || !strings.Contains(err.Error(), "too old") {
		t.Errorf("got %v", err)
	}
}
