package httpapi

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strconv"
	"sync"

	"github.com/earshot-mesh/earshot/internal/api"
)

// MountCheck adds the route that checks the data folder, once at a time.
func (s *Server) MountCheck(check func(ctx context.Context, repair bool) (api.Check, error)) {
	var running sync.Mutex
	s.mount(map[string]handler{"POST " + api.CheckRoute: s.admin(answer(func(r *http.Request) (api.Check, error) {
		asked := cmp.Or(r.URL.Query().Get("repair"), "false")
		repair, err := strconv.ParseBool(asked)
		if err != nil {
			return api.Check{}, badRequest(fmt.Errorf("repair is true or false, not %.20q", asked))
		}
		if !running.TryLock() {
			return api.Check{}, &api.Error{Status: http.StatusConflict, Message: "another check is under way"}
		}
		defer running.Unlock()
		return check(r.Context(), repair)
	}))})
}
