package main

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
)

func TestLsFollowsEveryPartAndOwnsUpToGaps(t *testing.T) {
	for cause, code := range map[string]int{"": 0, "router barn did not answer": exitUnavailable} {
		parts := map[string]api.Files{
			"":      {Files: []api.File{{Name: "first"}}, Next: "first", Cause: cause},
			"first": {Files: []api.File{{Name: "second"}}, Complete: true},
		}
		router := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := json.NewEncoder(w).Encode(parts[r.URL.Query().Get("after")]); err != nil {
				t.Error(err)
			}
		}))
		defer router.Close()
		var out, errs bytes.Buffer
		ls := lsCommand()
		ls.SetArgs([]string{"--server", router.URL})
		ls.SetOut(&out)
		ls.SetErr(&errs)
		if got := execute(ls); got != code || !strings.Contains(errs.String(), cause) {
			t.Errorf("exit code %d, and %q", got, &errs)
		}
		if !strings.Contains(out.String(), "first") || !strings.Contains(out.String(), "second") {
			t.Errorf("it listed %q", &out)
		}
	}
}
