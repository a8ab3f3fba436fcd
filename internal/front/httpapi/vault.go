package httpapi

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// vaultStall is how long a client may hold one of the vault's few streams idle.
const vaultStall = time.Minute

var defaultScheme = share.Scheme{Need: 3, Shares: 5}

var vaultErrors = []knownError{
	{share.ErrCapability, http.StatusBadRequest, api.CodeBadCapability},
	{share.ErrScheme, http.StatusBadRequest, api.CodeBadScheme},
	{share.ErrTag, http.StatusBadRequest, api.CodeBadRequest},
	{vault.ErrConflict, http.StatusConflict, api.CodeConflict},
	{vault.ErrBusy, http.StatusTooManyRequests, api.CodeBusy},
	{vault.ErrNoVersion, http.StatusNotFound, api.CodeNotFound},
	{share.ErrReadOnly, http.StatusForbidden, api.CodeReadOnly},
	{share.ErrTooLarge, http.StatusRequestEntityTooLarge, api.CodeTooLarge},
	{vault.ErrTooFewRouters, http.StatusInsufficientStorage, api.CodeTooFewRouters},
	{vault.ErrTooFewShares, http.StatusServiceUnavailable, api.CodeTooFewShares},
	{vault.ErrNoSteward, http.StatusServiceUnavailable, api.CodeNoSteward},
	{vault.ErrHolder, http.StatusServiceUnavailable, api.CodeHolderFailed},
	{vault.ErrNotFound, http.StatusNotFound, api.CodeUnknownCapability},
	{vault.ErrRemoved, http.StatusGone, api.CodeRemoved},
	{os.ErrDeadlineExceeded, http.StatusRequestTimeout, api.CodeTimeout},
}

// MountVault adds the vault's routes. It must come before Handler.
func (s *Server) MountVault(v *vault.Vault) {
	h := vaultHandlers{writer: v.Writer, reader: v.Reader}
	routes := map[string]handler{
		"POST /vault":       s.admin(h.put),
		"PUT /vault":        s.admin(withCapability(h.update)),
		"DELETE /vault":     s.admin(withCapability(h.remove)),
		"GET /vault":        withCapability(h.get),
		"GET /api/v1/vault": withCapability(h.describe),
	}
	for pattern, route := range routes {
		routes[pattern] = func(w http.ResponseWriter, r *http.Request) error {
			err := classify(route(w, r), vaultErrors)
			if err == nil || r.Method != http.MethodPost {
				return err
			}
			// The client may still be sending, and must be able to read why it was refused.
			// fail sees to that only for PUT.
			defer linger(w, r)()
			s.fail(w, r, err)
			return nil
		}
	}
	s.mount(routes)
}

// withCapability gives a handler the capability from the request's header.
func withCapability(h func(http.ResponseWriter, *http.Request, share.Capability) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		text := r.Header.Get(api.CapabilityHeader)
		if text == "" {
			return badRequest(fmt.Errorf(`this needs the header "%s: CAPABILITY"`, api.CapabilityHeader))
		}
		c, err := share.ParseCapability(text)
		if err != nil {
			return err
		}
		return h(w, r, c)
	}
}

type vaultHandlers struct {
	writer *vault.Writer
	reader *vault.Reader
}

func (h vaultHandlers) put(w http.ResponseWriter, r *http.Request) error {
	d, err := draft(w, r)
	if err != nil {
		return err
	}
	d.Scheme = share.Scheme{Need: cmp.Or(d.Scheme.Need, defaultScheme.Need), Shares: cmp.Or(d.Scheme.Shares, defaultScheme.Shares)}
	c, version, err := h.writer.Put(r.Context(), d)
	if err == nil {
		writeJSON(w, http.StatusCreated, api.VaultReceipt{VaultVersion: version, Capability: c.Text(), ReadCapability: c.ReadOnly().Text()})
	}
	return err
}

func (h vaultHandlers) update(w http.ResponseWriter, r *http.Request, c share.Capability) error {
	d, err := draft(w, r)
	if err != nil {
		return err
	}
	d.Replaces, err = versionsIn(r, "replace")
	if err != nil {
		return err
	}
	version, err := h.writer.Update(r.Context(), c, d)
	if err == nil {
		writeJSON(w, http.StatusOK, version)
	}
	return err
}

// draft reads the file to be stored, and its numbers of shares, from a request.
func draft(w http.ResponseWriter, r *http.Request) (d vault.Draft, err error) {
	d = vault.Draft{Reader: impatient{w, r}, Size: r.ContentLength}
	for key, n := range map[string]*int{"need": &d.Scheme.Need, "shares": &d.Scheme.Shares} {
		if query := r.URL.Query(); query.Has(key) {
			*n, err = strconv.Atoi(query.Get(key))
			if err != nil || *n < 1 {
				return d, fmt.Errorf("%w: %s must be a number from 1 to %d", share.ErrScheme, key, share.MaxShares)
			}
		}
	}
	return d, nil
}

// versionsIn returns the versions whose tags a parameter has, with commas between.
func versionsIn(r *http.Request, key string) (versions []share.Version, _ error) {
	for _, list := range r.URL.Query()[key] {
		for tag := range strings.SplitSeq(list, ",") {
			v, err := share.ParseTag(tag)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", key, err)
			}
			versions = append(versions, v)
		}
	}
	return versions, nil
}

func (h vaultHandlers) remove(w http.ResponseWriter, r *http.Request, c share.Capability) error {
	return noContent(w, h.writer.Remove(r.Context(), c))
}

func (h vaultHandlers) describe(w http.ResponseWriter, r *http.Request, c share.Capability) error {
	return answer(func(r *http.Request) (api.VaultFile, error) { return h.reader.Describe(r.Context(), c) })(w, r)
}

func (h vaultHandlers) get(w http.ResponseWriter, r *http.Request, c share.Capability) error {
	want, err := versionsIn(r, "version")
	if err != nil {
		return err
	}
	if len(want) > 1 {
		return badRequest(errors.New("only one version can be read at a time"))
	}
	started := false
	err = h.reader.Get(r.Context(), c, cmp.Or(want...), func(v api.VaultVersion, others []api.VaultOther) io.Writer {
		started = true
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("Content-Length", strconv.FormatInt(v.Size, 10))
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set(api.VersionHeader, strconv.FormatUint(uint64(v.Version), 10))
		w.Header().Set(api.TagHeader, v.Tag)
		for _, other := range others {
			w.Header().Add(api.OthersHeader, other.Tag)
		}
		return impatient{w, r}
	})
	if err == nil || errors.Is(err, errHeadersOnly) {
		return nil
	}
	if started {
		panic(http.ErrAbortHandler) // so that the client cannot take a part for the whole
	}
	return err
}

var errHeadersOnly = errors.New("HEAD takes no body")

// impatient reads a request's body and writes its answer's, unless the client stalls.
type impatient struct {
	w http.ResponseWriter
	r *http.Request
}

func (c impatient) Read(p []byte) (int, error) {
	defer stallLimit(http.NewResponseController(c.w).SetReadDeadline)()
	return c.r.Body.Read(p)
}

func (c impatient) Write(p []byte) (int, error) {
	if c.r.Method == http.MethodHead {
		return 0, errHeadersOnly
	}
	defer stallLimit(http.NewResponseController(c.w).SetWriteDeadline)()
	return c.w.Write(p)
}

// stallLimit sets a deadline, where the connection has them, and returns what lifts it.
func stallLimit(set func(time.Time) error) (lift func()) {
	_ = set(time.Now().Add(vaultStall))
	return func() { _ = set(time.Time{}) }
}
