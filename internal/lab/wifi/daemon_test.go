package wifi

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

const (
	fileSize = 8*content.ChunkSize + 1
	// untoldRate is no rate of Wi-Fi's, so a link that has it got none from nl80211.
	untoldRate = 47.47
)

// start runs the daemon until the test ends, or stop.
func (r *router) start(flags ...string) {
	r.t.Helper()
	cmd := exec.Command("earshot", slices.Concat([]string{
		"serve", "--name", r.name, "--mesh-key-file", r.keyFile, "--data-dir", r.dataDir,
		"--cache-size", "8MiB", "--pin-quota", "8MiB",
		"--unicast-rate", fmt.Sprint(untoldRate), "--multicast-rate", fmt.Sprint(multicastRate),
	}, flags)...)
	log := new(bytes.Buffer)
	cmd.Stdout, cmd.Stderr = log, log
	p, err := r.Spawn(cmd)
	labtest.Must(r.t, err)
	r.daemon = p
	r.t.Cleanup(func() {
		_ = p.Kill()
		<-p.Done()
		if r.t.Failed() {
			r.t.Logf("the log of %s:\n%s", r.name, log)
		}
	})
	labtest.Await(r.t, r.name+" answers", func() error {
		if !p.Running() {
			r.t.Fatalf("%s: the daemon ended: %v", r.name, p.Wait())
		}
		_, err := api.Get[api.Status](r.t.Context(), r.client(), "/api/v1/status")
		return err
	})
}

func (r *router) stop() {
	r.t.Helper()
	labtest.Must(r.t, r.daemon.Signal(syscall.SIGTERM))
	labtest.Must(r.t, r.daemon.Wait())
}

func (r *router) tokenFile() string { return filepath.Join(r.dataDir, "admin.token") }

func (r *router) client() *api.Client {
	token, _ := os.ReadFile(r.tokenFile()) // there is none before the first start
	return &api.Client{Server: lab.URL, Token: strings.TrimSpace(string(token)), HTTP: r.Client}
}

func (r *router) status() api.Status {
	r.t.Helper()
	s, err := api.Get[api.Status](r.t.Context(), r.client(), "/api/v1/status")
	labtest.Must(r.t, err)
	return s
}

// await asks a route of the daemon's until the answer is the one wanted.
func await[T any](r *router, what, path string, done func(T) bool) (answer T) {
	r.t.Helper()
	labtest.Await(r.t, r.name+": "+what, func() (err error) {
		answer, err = api.Get[T](r.t.Context(), r.client(), path)
		if err == nil && !done(answer) {
			err = fmt.Errorf("%s is %+v", path, answer)
		}
		return err
	})
	return answer
}

func (r *router) awaitPeer(other *router, what string, done func(api.Peer) bool) {
	r.t.Helper()
	await(r, other.name+" "+what, "/api/v1/peers", func(list api.Peers) bool {
		return slices.ContainsFunc(list.Peers, func(p api.Peer) bool { return p.Name == other.name && done(p) })
	})
}

func (r *router) awaitHops(other *router, hops int) {
	r.t.Helper()
	r.awaitPeer(other, fmt.Sprintf("is %d hops away", hops), func(p api.Peer) bool { return p.Hops == hops })
}

type file struct {
	api.File
	data []byte
}

func (r *router) publish(name string) file {
	r.t.Helper()
	data := make([]byte, fileSize)
	rand.Read(data)
	f, err := r.client().Publish(r.t.Context(), name, bytes.NewReader(data), fileSize)
	labtest.Must(r.t, err)
	await(r, "the keeper knows the file", "/api/v1/directory/"+f.ID.String(), func(p api.Placement) bool { return p.Copies > 0 })
	return file{f, data}
}

func (r *router) fetch(f file) {
	r.t.Helper()
	resp, err := r.client().Open(r.t.Context(), api.Path("/files/", f.Name))
	labtest.Must(r.t, err)
	defer resp.Body.Close()
	if got, err := io.ReadAll(resp.Body); err != nil || !bytes.Equal(got, f.data) {
		r.t.Fatalf("%s read %d bytes that are not the %d of %s: %v", r.name, len(got), len(f.data), f.Name, err)
	}
}
