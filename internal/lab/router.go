package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

const (
	// ListenAddr is where every daemon listens, inside its own namespace.
	ListenAddr = "127.0.0.1:8747"
	// URL is the base of a daemon's routes, for its router's Client.
	URL = "http://" + ListenAddr

	requestTimeout = 10 * time.Second
)

// A Router is a namespace on the radio, in which a daemon may run.
type Router struct {
	*Namespace
	Index int
	Name  string // "r" and Index.

	// LinkLocal has the zone mesh0. Addr needs Config.IPRoutes, or StartBabel.
	LinkLocal, Addr netip.Addr

	// DataDir and LogFile last over restarts.
	DataDir, LogFile string

	launch launch

	mu     sync.Mutex
	daemon *Process // Nil before Start, and after Stop or Kill.
}

// A launch is what a router needs to know of its mesh in order to start a daemon.
type launch struct {
	binary, keyFile string
	flags           []string
}

// TokenFile returns where the daemon keeps its admin token.
func (r *Router) TokenFile() string { return filepath.Join(r.DataDir, "admin.token") }

// Token returns the daemon's admin token.
func (r *Router) Token() (string, error) {
	token, err := os.ReadFile(r.TokenFile())
	return strings.TrimSpace(string(token)), err
}

// Log returns all that the router's daemons have printed.
func (r *Router) Log() string {
	log, _ := os.ReadFile(r.LogFile) // There is none before the first start.
	return string(log)
}

// LogTail returns the last lines of Log.
func (r *Router) LogTail(lines int) string {
	all := strings.Split(strings.TrimRight(r.Log(), "\n"), "\n")
	return strings.Join(all[max(len(all)-lines, 0):], "\n")
}

// Status is the part of a daemon's status that the lab relies on.
type Status struct {
	Router struct {
		ID   string `json:"id"`
		Name string `json:"name"`
	} `json:"router"`
	Mesh struct {
		Routers int    `json:"routers"`
		Links   int    `json:"links"`
		Manager string `json:"manager"`
	} `json:"mesh"`
}

// Status asks the daemon for its status.
func (r *Router) Status(ctx context.Context) (Status, error) {
	var status Status
	err := r.GetJSON(ctx, "/api/v1/status", &status)
	return status, err
}

// GetJSON decodes the daemon's answer at path, asked for with the admin token.
// Any status but 200 is an error.
func (r *Router) GetJSON(ctx context.Context, path string, v any) error {
	body, err := r.get(ctx, path)
	if err == nil {
		err = json.Unmarshal(body, v)
	}
	if err != nil {
		return fmt.Errorf("%s: GET %s: %w", r.Name, path, err)
	}
	return nil
}

func (r *Router) get(ctx context.Context, path string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, URL+path, nil)
	if err != nil {
		return nil, err
	}
	if token, err := r.Token(); err == nil {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := r.Client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %.200s", resp.Status, strings.TrimSpace(string(body)))
	}
	return body, err
}
