package httpapi

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/backup"
)

// MountBackup adds the routes that back the router up, and steer a restore.
func (s *Server) MountBackup(saver *backup.Saver, restorer *backup.Restorer) {
	s.mount(map[string]handler{
		"POST " + api.BackupRoute: s.admin(func(w http.ResponseWriter, r *http.Request) error {
			started := false
			err := saver.Save(func() io.Writer {
				started = true
				w.Header().Set("Content-Type", "application/octet-stream")
				w.Header().Set("Cache-Control", "no-store")
				return impatient{w, r}
			})
			if err != nil && started {
				s.log.Error("a backup broke off", "error", err)
				panic(http.ErrAbortHandler) // so that the client cannot take a part for the whole
			}
			return err
		}),
		"GET " + api.RestoreRoute: s.admin(answer(func(*http.Request) (api.Restore, error) { return restorer.Report(), nil })),
		"POST " + api.RestoreRoute: s.admin(answer(func(r *http.Request) (api.Restore, error) {
			asked := cmp.Or(r.URL.Query().Get("republish"), "false")
			republish, err := strconv.ParseBool(asked)
			if err != nil {
				return api.Restore{}, badRequest(fmt.Errorf("republish is true or false, not %.20q", asked))
			}
			restorer.Retry(republish)
			return restorer.Report(), nil
		})),
		"DELETE " + api.RestoreRoute: s.admin(func(w http.ResponseWriter, _ *http.Request) error {
			return noContent(w, restorer.Finish())
		}),
	})
}
