package e2e_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestMain(m *testing.M) { labtest.Main(m) }

const chunk = content.ChunkSize

// A file is one that a test has published.
type file struct {
	api.File
	data []byte
}

func clientOf(t testing.TB, r *lab.Router) *api.Client {
	t.Helper()
	token, err := r.Token()
	labtest.Must(t, err)
	return &api.Client{Server: lab.URL, Token: token, HTTP: r.Client}
}

// publish makes up a file from its name, and returns when its keeper knows it.
func publish(t testing.TB, r *lab.Router, name string, size int) file {
	t.Helper()
	data := nodetest.Bytes(name[0], size)
	f, err := clientOf(t, r).Publish(t.Context(), name, bytes.NewReader(data), int64(size))
	labtest.Must(t, err)
	awaitPlacement(t, r, file{File: f}, "the keeper knows the file", func(p api.Placement) bool { return p.Copies > 0 })
	return file{f, data}
}

// fetch reads a file by its name, and checks every byte.
func fetch(t testing.TB, r *lab.Router, f file) {
	t.Helper()
	resp, err := clientOf(t, r).Open(t.Context(), api.Path("/files/", f.Name))
	labtest.Must(t, err)
	defer resp.Body.Close()
	if got, err := io.ReadAll(resp.Body); err != nil || !bytes.Equal(got, f.data) {
		t.Fatalf("%s read %d bytes that are not the %d of %s: %v", r.Name, len(got), len(f.data), f.Name, err)
	}
}

// copyOn returns a router's copy, which has no class if there is none.
func copyOn(t testing.TB, r *lab.Router, f file) api.Copy {
	t.Helper()
	c, err := api.Get[api.Copy](t.Context(), clientOf(t, r), "/api/v1/content/"+f.ID.String())
	if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != 404 {
		labtest.Must(t, err)
	}
	return c
}

func awaitCopy(t testing.TB, r *lab.Router, f file, class, via string) {
	t.Helper()
	labtest.Await(t, fmt.Sprintf("%s has a whole %s copy, %s", r.Name, class, via), func() error {
		if c := copyOn(t, r, f); !c.Complete || c.Class != class || c.Via != via {
			return fmt.Errorf("it has %+v", c)
		}
		return nil
	})
}

// awaitWhole waits until a router has a whole copy, and returns it. A reader may have
// the last byte before the store does.
func awaitWhole(t testing.TB, r *lab.Router, f file) (c api.Copy) {
	t.Helper()
	labtest.Await(t, r.Name+" has a whole copy", func() error {
		c = copyOn(t, r, f)
		if !c.Complete {
			return fmt.Errorf("it has %+v", c)
		}
		return nil
	})
	return c
}

func awaitPlacement(t testing.TB, r *lab.Router, f file, what string, done func(api.Placement) bool) {
	t.Helper()
	labtest.Await(t, what, func() error {
		p, err := api.Get[api.Placement](t.Context(), clientOf(t, r), "/api/v1/directory/"+f.ID.String())
		if err == nil && !done(p) {
			err = fmt.Errorf("the keeper says %+v", p)
		}
		return err
	})
}

func statusOf(t testing.TB, r *lab.Router) api.Status {
	t.Helper()
	s, err := api.Get[api.Status](t.Context(), clientOf(t, r), "/api/v1/status")
	labtest.Must(t, err)
	return s
}

func awaitStatus(t testing.TB, r *lab.Router, what string, done func(api.Status) bool) {
	t.Helper()
	labtest.Await(t, what, func() error {
		if s := statusOf(t, r); !done(s) {
			return fmt.Errorf("%s says %+v", r.Name, s)
		}
		return nil
	})
}
