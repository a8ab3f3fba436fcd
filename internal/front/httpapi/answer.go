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
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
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

// A knownError says how to answer when a feature fails with err.
type knownError struct {
	err    error
	status int
	code   api.Code
}

// commonErrors are those that any route may meet.
var commonErrors = []knownError{
	{names.ErrInvalid, http.StatusBadRequest, api.CodeBadName},
	{io.ErrUnexpectedEOF, http.StatusBadRequest, api.CodeBadRequest},
	{errToken, http.StatusUnauthorized, api.CodeUnauthorized},
	{library.ErrNotOurs, http.StatusConflict, api.CodeNameTaken},
	{pins.ErrPublished, http.StatusConflict, api.CodePublished},
	{library.ErrNotPublished, http.StatusConflict, api.CodeNotPublished},
	{transfer.ErrBlocked, http.StatusUnavailableForLegalReasons, api.CodeBlocked},
	{transfer.ErrUnavailable, http.StatusServiceUnavailable, api.CodeUnavailable},
	{directory.ErrNoKeeper, http.StatusServiceUnavailable, api.CodeNoKeeper},
	{library.ErrUnknownName, http.StatusNotFound, api.CodeUnknownName},
	{transfer.ErrNotFound, http.StatusNotFound, api.CodeUnknownFile},
	{directory.ErrUnknown, http.StatusNotFound, api.CodeUnknownFile},
	{meshcache.ErrNotHeld, http.StatusNotFound, api.CodeNotHeld},
	{pins.ErrNotPinned, http.StatusNotFound, api.CodeNotPinned},
	{blocklist.ErrNotBlocked, http.StatusNotFound, api.CodeNotBlocked},
	{pins.ErrTooMany, http.StatusInsufficientStorage, api.CodeTooManyPins},
	{blocklist.ErrFull, http.StatusInsufficientStorage, api.CodeTooManyBlocks},
	{meshcache.ErrQuota, http.StatusInsufficientStorage, api.CodePinQuota},
	{syscall.ENOSPC, http.StatusInsufficientStorage, api.CodeNoRoom},
}

// classify turns err into an *api.Error by the first entry that matches it. If none
// does, it returns err as it is.
func classify(err error, table []knownError) error {
	for _, known := range table {
		if errors.Is(err, known.err) {
			return &api.Error{Status: known.status, Code: known.code, Message: err.Error()}
		}
	}
	return err
}

// bodyOf returns the answer to a request that failed.
func bodyOf(err error) api.Error {
	known, ok := errors.AsType[*api.Error](err)
	if !ok {
		known, ok = errors.AsType[*api.Error](classify(err, commonErrors))
	}
	if !ok {
		return api.Error{Status: http.StatusInternalServerError, Message: err.Error()}
	}
	return api.Error{Status: known.Status, Code: known.Code, Message: err.Error()}
}

func (s *Server) fail(w http.ResponseWriter, r *http.Request, err error) {
	body := bodyOf(err)
	if body.Status == http.StatusInternalServerError && r.Context().Err() == nil {
		s.log.Error("a request failed", "route", r.Pattern, "error", err)
	}
	if body.Status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "10")
	}
	if r.Method == http.MethodPut {
		defer linger(w, r)()
	}
	writeJSON(w, body.Status, body)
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
