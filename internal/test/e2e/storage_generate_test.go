//go:build fixture

package e2e_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

var fixturePath = flag.String("fixture", "", "the archive that TestWriteFixture makes")

// TestWriteFixture is `make folder-fixture`, which is run once for each format.
func TestWriteFixture(t *testing.T) {
	mesh := labtest.Start(t, fixtureConfig(t))
	r, other := mesh.Routers[0], mesh.Routers[1]
	ctx, client := t.Context(), clientOf(t, r)
	made := fixture{Router: statusOf(t, r).Router.ID.String(), Files: map[string]api.File{}}
	add := func(c *api.Client, name string) file {
		data := fixtureBytes(name)
		f, err := c.Publish(ctx, name, bytes.NewReader(data), int64(len(data)))
		labtest.Must(t, err)
		made.Files[name] = f
		return file{f, data}
	}
	add(client, "published")
	add(client, "withdrawn")
	labtest.Must(t, client.Call(ctx, http.MethodDelete, "/files/withdrawn", nil))
	fetch(t, r, add(clientOf(t, other), "cached"))
	add(clientOf(t, other), "pinned")
	labtest.Must(t, client.Call(ctx, http.MethodPut, "/api/v1/pins/files/pinned", nil))

	add(clientOf(t, other), "partial")
	req, err := client.NewRequest(ctx, http.MethodGet, "/files/partial", nil)
	labtest.Must(t, err)
	req.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", chunk, chunk+9))
	resp, err := client.Do(req)
	labtest.Must(t, err)
	_, err = io.Copy(io.Discard, resp.Body)
	labtest.Must(t, errors.Join(err, resp.Body.Close()))

	site := labtest.ServeOrigin(t, mesh, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=2000000000")
		w.Header().Set("Content-Length", fmt.Sprint(len(fixtureBytes(r.URL.Path))))
		_, _ = w.Write(fixtureBytes(r.URL.Path))
	}))
	webExpect(t, r.ProxyClient(), site+"/page", "", fixtureBytes("/page"), "")
	_, err = client.PinURL(ctx, site+"/kept")
	labtest.Must(t, err)
	awaitStatus(t, r, "all is stored", func(s api.Status) bool { return s.Cache.Files == 6 })

	labtest.Must(t, other.Restart(ctx, "--vault-quota", "0")) // so that the share stays here
	labtest.AwaitMaps(t, mesh)
	receipt, err := client.VaultPut(ctx, api.VaultUpload{Body: strings.NewReader("private"), Size: 7, Shares: 1, Need: 1})
	labtest.Must(t, errors.Join(err, r.Stop()))
	made.Capability = receipt.ReadCapability

	dir := t.TempDir()
	text, err := json.MarshalIndent(made, "", "\t")
	labtest.Must(t, errors.Join(err, os.WriteFile(filepath.Join(dir, "fixture.json"), text, 0o600), os.CopyFS(filepath.Join(dir, "data"), os.DirFS(r.DataDir))))
	out, err := os.OpenFile(*fixturePath, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	labtest.Must(t, err)
	archive := zip.NewWriter(out)
	labtest.Must(t, errors.Join(archive.AddFS(os.DirFS(dir)), archive.Close(), out.Close()))
}
