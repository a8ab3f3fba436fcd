package e2e_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/internal/test/overlaytest"
	"github.com/earshot-mesh/earshot/routing"
)

func TestFilesOutliveAFifthOfTheRouters(t *testing.T) {
	t.Parallel()
	topo := labtest.Topology(t, "grid:5x3", 0.1)
	mesh := labtest.Start(t, lab.Config{Topology: topo})
	var files []file
	for n, r := range mesh.Routers {
		files = append(files, publish(t, r, fmt.Sprintf("%c", 'a'+n), 5000))
	}

	adverts := make([]routing.Advert, topo.Len())
	for n, r := range mesh.Routers {
		s := statusOf(t, r)
		adverts[n].ID = s.Router.ID
		if s.Overlay.Head == s.Router.ID {
			adverts[n].Profile.Head = s.Router.ID
		}
	}
	for _, l := range topo.Links() {
		maptest.Join(adverts, l.A, l.B)
	}
	victims := overlaytest.Fifth(routing.NewMap(adverts[0].ID, adverts))
	var living []int
	for n, r := range mesh.Routers {
		if slices.Contains(victims, adverts[n].ID) {
			r.Kill()
		} else {
			living = append(living, n)
		}
	}

	killed := time.Now()
	for i, n := range living {
		reader, f := clientOf(t, mesh.Routers[living[(i+len(living)/2)%len(living)]]), files[n]
		labtest.Await(t, "file "+f.Name+" is read", func() error {
			resp, err := reader.Open(t.Context(), "/files/"+f.Name)
			if err != nil {
				return err
			}
			defer resp.Body.Close()
			if got, err := io.ReadAll(resp.Body); err != nil || !bytes.Equal(got, f.data) {
				return fmt.Errorf("got %d bytes that are not the file: %w", len(got), err)
			}
			return nil
		})
	}
	// The 30 s limit is held in virtual time, by the directory's own tests.
	t.Logf("with %d routers killed, %d files were read in %v", len(victims), len(living), time.Since(killed))
}
