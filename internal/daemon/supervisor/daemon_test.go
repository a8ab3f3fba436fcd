package supervisor_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/daemon/supervisor"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
)

// A service is a Daemon on loopback, with a UCI file.
type service struct {
	t      *testing.T
	dir    string
	reload chan os.Signal
	client api.Client
	stop   func()

	mu  sync.Mutex
	log bytes.Buffer
}

func (s *service) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(p)
}

// await returns the nth match of a pattern in the log, with its groups.
func (s *service) await(n int, pattern string) (match []string) {
	s.t.Helper()
	labtest.Await(s.t, pattern, func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		all := regexp.MustCompile(pattern).FindAllStringSubmatch(s.log.String(), n)
		if len(all) < n {
			return fmt.Errorf("the log has:\n%s", &s.log)
		}
		match = all[n-1]
		return nil
	})
	return match
}

func (s *service) configure(options ...string) {
	text := fmt.Sprintf("config earshot main\noption listen 127.0.0.1:0\noption data_dir '%s/data'\noption state_dir '%[1]s/state'\n", s.dir)
	for _, option := range options {
		text += "option " + option + "\n"
	}
	labtest.Must(s.t, os.WriteFile(filepath.Join(s.dir, "earshot"), []byte(text), 0o600))
}

func (s *service) hangUp(options ...string) {
	s.configure(options...)
	s.reload <- syscall.SIGHUP
}

// status waits for the nth start.
func (s *service) status(n int) api.Status {
	s.t.Helper()
	s.client.Server = "http://" + s.await(n, `msg=serving .* listen=(\S+)`)[1]
	status, err := api.Get[api.Status](s.t.Context(), &s.client, "/api/v1/status")
	labtest.Must(s.t, err)
	return status
}

func startService(t *testing.T, options ...string) *service {
	s := &service{t: t, dir: t.TempDir(), reload: make(chan os.Signal)}
	s.configure(options...)
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	config.Flags(flags)
	labtest.Must(t, flags.Set("config", filepath.Join(s.dir, "earshot")))
	daemon := supervisor.Daemon{Load: func() (config.Config, error) { return config.Load(flags) }, Reload: s.reload, Log: s}

	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- daemon.Run(ctx) }()
	s.stop = sync.OnceFunc(func() { cancel(); labtest.Must(t, <-ended) })
	t.Cleanup(s.stop)

	s.client.HTTP = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	s.status(1)
	var err error
	s.client.Token, err = identity.ReadSecret(filepath.Join(s.dir, "state", identity.TokenFile))
	labtest.Must(t, err)
	return s
}

func TestReloadKeepsFilesIdentityAndPort(t *testing.T) {
	s := startService(t, "name old")
	before, server := s.status(1), s.client.Server
	_, err := s.client.Publish(t.Context(), "lesson", strings.NewReader("hello"), 5)
	labtest.Must(t, err)

	s.hangUp("name new", "cache_size 3MiB")
	if after := s.status(2); after.Router.Name != "new" || after.Cache.Size != 3<<20 || after.Router.ID != before.Router.ID || s.client.Server != server {
		t.Errorf("got %+v and %+v at %s", after.Router, after.Cache, s.client.Server)
	}
	labtest.Await(t, "the name is back", func() error {
		resp, err := s.client.Open(t.Context(), "/files/lesson")
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		if body, err := io.ReadAll(resp.Body); string(body) != "hello" {
			t.Fatalf("got %q, %v", body, err)
		}
		return nil
	})
}

func TestBadSettingsLeaveTheOldInForce(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	labtest.Must(t, err)
	defer taken.Close()
	s := startService(t, "name old")
	for i, c := range []struct {
		option, why string
		starts      int // a fault that shows only in use costs a restart
	}{
		{"cache_size lots", "cache_size", 1},
		{"policy none", "none", 1},
		{"listen " + taken.Addr().String(), "in use", 2},
		{"data_dir '" + s.dir + "/earshot'", "not a directory", 3},
		{"intercept " + taken.Addr().String(), "--intercept", 5},
	} {
		s.hangUp("name new", c.option)
		why := s.await(i+1, "keeping the old settings.*")[0]
		if got := s.status(c.starts); got.Router.Name != "old" || !got.Setup.Stale || !strings.Contains(why, c.why) {
			t.Errorf("%s: got %+v and %+v after %s", c.option, got.Router, got.Setup, why)
		}
	}
	s.hangUp("name new")
	if got := s.status(6); got.Router.Name != "new" || got.Setup.Stale {
		t.Errorf("once corrected: got %+v and %+v", got.Router, got.Setup)
	}
}

func TestReloadsLeakNothing(t *testing.T) {
	count := func() (goroutines, files int) {
		open, err := os.ReadDir("/proc/self/fd")
		labtest.Must(t, err)
		return runtime.NumGoroutine(), len(open)
	}
	startService(t).stop() // the runtime's own come with first use
	goroutines, files := count()
	s := startService(t)
	for n := range 5 {
		s.hangUp()
		s.status(n + 2)
	}
	s.stop()
	labtest.Await(t, "all is released", func() error {
		if g, f := count(); g > goroutines || f > files {
			return fmt.Errorf("%d goroutines became %d, and %d files %d", goroutines, g, files, f)
		}
		return nil
	})
}

func TestWithNoKeyItRunsAlone(t *testing.T) {
	s := startService(t, "mesh_interface auto")
	s.await(1, "working alone.*earshot keygen")
	if got := s.status(1); got.Setup.HasKey || got.Interfaces != nil {
		t.Errorf("got %+v and %+v", got.Setup, got.Interfaces)
	}
}
