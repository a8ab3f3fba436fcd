package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestScriptsWithASite serves each script's folder "site" at $SITE, until it says
// "unplug".
func TestScriptsWithASite(t *testing.T) {
	type siteKey struct{}
	serve := func(env *testscript.Env) error {
		files := http.FileServerFS(os.DirFS(filepath.Join(env.WorkDir, "site")))
		site := httptest.NewServer(files)
		env.Defer(site.Close)
		env.Values[siteKey{}] = site
		env.Setenv("SITE", site.URL)
		env.Setenv("HOME", env.WorkDir)
		env.Setenv("GORACE", "atexit_sleep_ms=0")
		return nil
	}
	unplug := func(ts *testscript.TestScript, _ bool, _ []string) { ts.Value(siteKey{}).(*httptest.Server).Close() }
	testscript.Run(t, testscript.Params{
		Dir: "testdata/site", Setup: serve,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"await": await, "unplug": unplug},
	})
}
