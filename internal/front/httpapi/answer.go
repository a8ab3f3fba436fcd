package httpapi

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"syscall"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/meshcache"
)

// answer makes a handler of a function whose result is the JSON body.
func answer[T any](get func(*http.Request) (T, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		body, err := get(r)
		if err == nil {
			writeJSON(w, http.StatusOK, body)
		}
		return err
	}
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	text, err := json.Marshal(body)
	if err != nil {
		status = http.StatusInternalServerError
		text, _ = json.Marshal(api.Error{Status: status, Message: err.Error()})
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(text)+1))
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(append(text, '\n')) // a client that has gone needs no error
}

func badRequest(err error) error {
	return &api.Error{Status: http.StatusBadRequest, Message: err.Error()}
}

// statuses is in order: the first error that matches decides.
var statuses = []struct {
	err    error
	status int
}{
	{library.ErrBadName, http.StatusBadRequest},
	{io.ErrUnexpectedEOF, http.StatusBadRequest},
	{errToken, http.StatusUnauthorized},
	{library.ErrNotOurs, http.StatusConflict},
	{library.ErrPublished, http.StatusConflict},
	{library.ErrNotPublished, http.StatusConflict},
	{transfer.ErrBlocked, http.StatusUnavailableForLegalReasons},
	{transfer.ErrUnavailable, http.StatusServiceUnavailable},
	{directory.ErrNoKeeper, http.StatusServiceUnavailable},
	{library.ErrUnknownName, http.StatusNotFound},
	{transfer.ErrNotFound, http.StatusNotFound},
	{directory.ErrUnknown, http.StatusNotFound},
	{meshcache.ErrNotHeld, http.StatusNotFound},
	{library.ErrNotPinned, http.StatusNotFound},
	{library.ErrNotBlocked, http.StatusNotFound},
	{library.ErrTooManyPins, http.StatusInsufficientStorage},
	{library.ErrTooManyBlocks, http.StatusInsufficientStorage},
	{meshcache.ErrQuota, http.StatusInsufficientStorage},
	{syscall.ENOSPC, http.StatusInsufficientStorage},
}

func statusOf(err error) int {
	if known, ok := errors.AsType[*api.Error](err); ok {
		return known.Status
	}
	for _, s := range statuses {
		if errors.Is(err, s.err) {
			return s.status
		}
	}
	return http.StatusInternalServerError
}

func (s *Server) fail(w http.ResponseWriter, r *http.Request, err error) {
	status := statusOf(err)
	if status == http.StatusInternalServerError && r.Context().Err() == nil {
		s.Log.Error("a request failed", "route", r.Pattern, "error", err)
	}
	if status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "10")
	}
	if r.Method == http.MethodPut {
		defer linger(w, r)()
	}
	writeJSON(w, status, api.Error{Status: status, Message: err.Error()})
}

// lingerFor is how long a refused upload is still read.
const lingerFor = 2 * time.Second

// linger returns a function that sends the answer and then discards the upload
// for a while. Closing on unread data would reset the connection, and the client
// would never see why it was refused.
func linger(w http.ResponseWriter, r *http.Request) func() {
	control := http.NewResponseController(w)
	w.Header().Set("Connection", "close")
	duplex := control.EnableFullDuplex() == nil
	return func() {
		if duplex && control.Flush() == nil && control.SetReadDeadline(time.Now().Add(lingerFor)) == nil {
			_, _ = io.Copy(io.Discard, r.Body) // it ends either way
		}
	}
}
