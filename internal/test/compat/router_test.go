package compat_test

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A router is a daemon with no mesh, on a port of the loopback.
type router struct {
	url string
	// openAPI is the description that it serves. Its schemas are made from the types
	// that the handlers encode.
	openAPI struct {
		Paths      map[string]map[string]json.RawMessage
		Components struct {
			Schemas    map[string]*schema
			Parameters map[string]parameter
		}
	}
}

type schema struct {
	Type                 string
	Properties           map[string]*schema
	Items                *schema
	AdditionalProperties *schema
}

type parameter struct {
	Ref      string `json:"$ref"`
	Name, In string
}

type operation struct {
	Parameters []parameter
	Responses  map[string]struct {
		Ref string `json:"$ref"`
	}
}

var listenAddress = regexp.MustCompile(`listen=(127\.0\.0\.1:\d+)`)

func startRouter(t *testing.T, earshot program) *router {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "mirrored") }))
	t.Cleanup(upstream.Close)

	ctx, stop := context.WithCancel(t.Context())
	cmd := exec.CommandContext(ctx, string(earshot), "serve", "--listen", "127.0.0.1:0", "--data-dir", t.TempDir(),
		"--gateway", "--allow-origin", "127.0.0.1", "--mirror", "upstream="+upstream.URL)
	cmd.Env, cmd.SysProcAttr = []string{}, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	stderr, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		stop()
		_ = cmd.Wait() // it was killed
	})

	defer time.AfterFunc(timeout, stop).Stop()
	r, log := new(router), ""
	for scanner := bufio.NewScanner(stderr); r.url == "" && scanner.Scan(); log += scanner.Text() + "\n" {
		if match := listenAddress.FindStringSubmatch(scanner.Text()); match != nil {
			r.url = "http://" + match[1]
		}
	}
	if r.url == "" {
		t.Fatalf("the daemon did not log where it listens:\n%s", log)
	}
	go func() { _, _ = io.Copy(io.Discard, stderr) }()

	_, _, body := r.ask(t, http.MethodGet, "/api/v1/openapi.json")
	must(t, json.Unmarshal(body, &r.openAPI))
	return r
}

// ask sends a request with no token and no body.
func (r *router) ask(t *testing.T, method, path string) (status int, mediaType string, body []byte) {
	req, err := http.NewRequestWithContext(t.Context(), method, r.url+path, nil)
	must(t, err)
	resp, err := (&http.Client{Timeout: timeout}).Do(req)
	must(t, err)
	defer resp.Body.Close()
	body, err = io.ReadAll(resp.Body)
	must(t, err)
	mediaType, _, _ = mime.ParseMediaType(resp.Header.Get("Content-Type")) // there may be none
	return resp.StatusCode, mediaType, body
}

var wildcard = regexp.MustCompile(`\{\w+\}`)

// routes lists what the router describes, and also tries each route. The answer shows
// that the route is mounted, since the mux's own refusals are plain text and ours are
// JSON, and whether it wants the token.
func (r *router) routes(t *testing.T) (found facts) {
	try := func(method, pattern string) {
		target := wildcard.ReplaceAllString(strings.Replace(pattern, "{mirror}", "upstream", 1), "x")
		status, mediaType, _ := r.ask(t, method, target)
		found.add(method+" "+pattern, "a bare request gets %d %s", status, mediaType)
	}
	for _, pattern := range []string{"/", "/proxy.pac"} {
		try(http.MethodGet, pattern)
	}
	for pattern, item := range r.openAPI.Paths {
		var shared []parameter
		if text := item["parameters"]; text != nil {
			must(t, json.Unmarshal(text, &shared))
		}
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodDelete} {
			text := item[strings.ToLower(method)]
			if text == nil {
				continue
			}
			try(method, pattern)
			var op operation
			must(t, json.Unmarshal(text, &op))
			for _, p := range append(op.Parameters, shared...) {
				if p.Ref != "" {
					p = r.openAPI.Components.Parameters[path.Base(p.Ref)]
				}
				found.add(method+" "+pattern, "takes %s in the %s", p.Name, p.In)
			}
			for status, response := range op.Responses {
				if name := path.Base(response.Ref); r.openAPI.Components.Schemas[name] != nil {
					found.add(method+" "+pattern, "answers %s with %s", status, name)
				}
			}
		}
	}
	return found
}

// bodies lists every field of the JSON that the routes answer with.
func (r *router) bodies(*testing.T) (found facts) {
	var walk func(path string, s *schema)
	walk = func(path string, s *schema) {
		if s == nil {
			return
		}
		found.add(path, "%s", s.Type)
		walk(path+"[]", s.Items)
		walk(path+".*", s.AdditionalProperties)
		for key, property := range s.Properties {
			walk(path+"."+key, property)
		}
	}
	for name, s := range r.openAPI.Components.Schemas {
		walk(name, s)
	}
	return found
}
