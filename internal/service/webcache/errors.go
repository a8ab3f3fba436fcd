package webcache

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// Errors from a Pinner, for which the API has codes of their own.
var (
	ErrNotShareable = errors.New("may not be shared: it is private, sets a cookie, or has no marked end")
	ErrNotPinned    = pins.ErrNotPinned
)

// A refusal is an error that knows its HTTP status.
type refusal struct {
	status int
	error
}

func (r *refusal) Unwrap() error { return r.error }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Errorf(format, args...)}
}

// failure explains a Result that has an error.
func failure(t origin.Target, r gateway.Result) error {
	switch r.Outcome {
	case gateway.Forbidden:
		return refuse(http.StatusForbidden, "%s: %w", t.Host, r.Err)
	case gateway.TimedOut:
		return refuse(http.StatusGatewayTimeout, "%s does not answer: %w", t.Host, r.Err)
	}
	return refuse(http.StatusBadGateway, "cannot reach %s: %w", t.Host, r.Err)
}

// StatusOf returns the HTTP status that goes with an error from this package.
func StatusOf(err error) (status int, known bool) {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status, true
	}
	return http.StatusBadGateway, false
}
