package upgrade_test

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

var releaseBinary = flag.String("release", "", "the release's earshot `binary`")

func TestMain(m *testing.M) {
	flag.Parse()
	if *releaseBinary == "" {
		fmt.Println("skipped: run `make test-upgrade`")
		return
	}
	labtest.Main(m)
}

// The command line's exit codes.
const (
	notFound = 3
	refused  = 6
	conflict = 7
	noRoom   = 8
)

// A version is the release, or this tree.
type version string

const (
	old     version = "old"
	current version = "new"
)

func (v version) binary(t *testing.T) string {
	if v == old {
		return *releaseBinary
	}
	return labtest.Daemon(t)
}

// A mesh is a line of routers, of which the first is the gateway to a web site.
type mesh struct {
	*lab.Mesh
	t       *testing.T
	routers []*router
	site    string
}

// A router is driven through its command line, as its operator would.
type router struct {
	*lab.Router
	t *testing.T
	// link is where the lab looks for the daemon. All routers of a mesh share it.
	link string
	// commands is the version of the command line.
	commands version
}

func startMesh(t *testing.T, c lab.Config, versions ...version) *mesh {
	c.Topology, c.Origin = labtest.Topology(t, fmt.Sprint("line:", len(versions)), 0.05), true
	c.Daemon = filepath.Join(t.TempDir(), "earshot")
	c.Flags = append(c.Flags, "--allow-origin", lab.OriginNetwork, "--cache-size", "64MiB", "--pin-quota", "64MiB", "--vault-quota", "64MiB")
	c.RouterFlags = map[int][]string{lab.Gateway: {"--gateway"}}
	m := &mesh{Mesh: labtest.New(t, c), t: t}
	m.site = labtest.ServeOrigin(t, m.Mesh, onceOnlySite())
	for i, v := range versions {
		r := &router{Router: m.Routers[i], t: t, link: c.Daemon}
		r.start(v)
		m.routers = append(m.routers, r)
	}
	m.awaitMaps()
	return m
}

func (m *mesh) awaitMaps() {
	m.t.Helper()
	labtest.AwaitMaps(m.t, m.Mesh)
	for _, r := range m.routers {
		if r.Running() {
			r.await("the gateway is known", func() bool { return r.status().Web.Gateways == 1 })
		}
	}
}

// onceOnlySite serves each path once, so a second reader can only get it from a cache.
func onceOnlySite() http.Handler {
	var served sync.Map
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, again := served.LoadOrStore(r.URL.Path, true); again {
			http.Error(w, "this was fetched before", http.StatusGone)
			return
		}
		page := bytesOf("http://" + r.Host + r.URL.Path)
		w.Header().Set("Cache-Control", "max-age=86400")
		w.Header().Set("Content-Length", fmt.Sprint(len(page)))
		_, _ = io.WriteString(w, page) // the reader checks what came
	})
}

// bytesOf makes up a file of three chunks from a label.
func bytesOf(label string) string {
	return strings.Repeat(label+"\n", 2*content.ChunkSize/(len(label)+1)+2)
}

// start runs that version's daemon on the router's folder, and returns once it answers.
func (r *router) start(v version) {
	r.t.Helper()
	labtest.Must(r.t, os.RemoveAll(r.link))
	labtest.Must(r.t, os.Symlink(v.binary(r.t), r.link))
	labtest.Must(r.t, r.Start(r.t.Context()))
	r.commands = v
}

func (r *router) try(args ...string) (output string, err error) {
	args = append([]string{"EARSHOT_TOKEN_FILE=" + r.TokenFile(), r.commands.binary(r.t)}, args...)
	out, err := r.Exec(r.t.Context(), "env", args...)
	return string(out), err
}

// run returns what a command printed, without the last line break.
func (r *router) run(args ...string) string {
	r.t.Helper()
	out, err := r.try(args...)
	if err != nil {
		r.t.Fatalf("%s: %v\n%.500s", r.Name, err, out)
	}
	return strings.TrimSuffix(out, "\n")
}

// fails checks a command's exit code.
func (r *router) fails(code int, args ...string) {
	r.t.Helper()
	if _, err := r.try(args...); lab.ExitStatus(err) != code {
		r.t.Errorf("%s: %v gave %v, and not exit code %d", r.Name, args, err, code)
	}
}

// save writes the file of a label, and returns its path.
func save(t *testing.T, label string) string {
	path := filepath.Join(t.TempDir(), "file")
	labtest.Must(t, os.WriteFile(path, []byte(bytesOf(label)), 0o600))
	return path
}

// add publishes the file of a name, and returns its id.
func (r *router) add(name string) string {
	r.t.Helper()
	return r.run("add", save(r.t, name), "--name", name)
}

// reads waits until a command prints the file of a label. It may fail at first, since
// a keeper hears of a file, or of a router's return, a little later. A label that ends
// in " again" is a second version, before which the first may still be read.
func (r *router) reads(label string, args ...string) {
	r.t.Helper()
	labtest.Await(r.t, fmt.Sprintf("%s to read %s", r.Name, label), func() error {
		got, err := r.try(args...)
		if err != nil || got == bytesOf(label) {
			return err
		}
		if got != bytesOf(strings.TrimSuffix(label, " again")) {
			r.t.Fatalf("%s read %d bytes that are not %s: %.40q", r.Name, len(got), label, got)
		}
		return errors.New("it got the first version")
	})
}

// get reads a name or a URL.
func (r *router) get(target string) {
	r.t.Helper()
	r.reads(target, "get", target)
}

// keeps reads a name or a URL, and waits until the router has a whole copy.
func (r *router) keeps(target, id string) {
	r.t.Helper()
	r.get(target)
	r.await("a copy of "+target, func() bool { return r.copies()[id].Complete })
}

func (r *router) await(what string, done func() bool) {
	r.t.Helper()
	labtest.Await(r.t, what, func() error {
		if !done() {
			return fmt.Errorf("%s has %+v", r.Name, r.copies())
		}
		return nil
	})
}

func (r *router) status() (s api.Status) {
	r.t.Helper()
	labtest.Must(r.t, r.GetJSON(r.t.Context(), "/api/v1/status", &s))
	return s
}

// A held is the part of a copy's description that does not change as it is read.
type held struct {
	ID, Class, Via   string
	Size             int64
	Complete, Pinned bool
}

// copies returns the router's copies by id.
func (r *router) copies() map[string]held {
	r.t.Helper()
	var list struct{ Copies []held }
	labtest.Must(r.t, r.GetJSON(r.t.Context(), "/api/v1/content", &list))
	byID := map[string]held{}
	for _, c := range list.Copies {
		byID[c.ID] = c
	}
	return byID
}

// body returns all of the JSON at a path.
func (r *router) body(path string) (decoded any) {
	r.t.Helper()
	labtest.Must(r.t, r.GetJSON(r.t.Context(), path, &decoded))
	return decoded
}
