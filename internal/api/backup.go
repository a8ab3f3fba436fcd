package api

import (
	"context"
	"net/http"
	"strconv"
)

// The routes of backups. The first makes one, and the second steers a restore.
const (
	BackupRoute  = "/api/v1/backup"
	RestoreRoute = "/api/v1/restore"
)

// A Restore says how far a router has come in bringing back the names and pins of a backup.
type Restore struct {
	State string `json:"state"`
	// Restored counts the names and pins that have come back since the daemon started, and
	// Removed the names that turned out to have been removed after the backup.
	Restored int `json:"restored"`
	Removed  int `json:"removed"`
	// Missing counts those that the latest try did not bring back. List has up to 1,000.
	Missing int       `json:"missing"`
	List    []Missing `json:"list"`
	// Error is a failure that is not that of one name or pin.
	Error string `json:"error,omitempty"`
}

// The states of a Restore.
const (
	RestoreNone = "none"
	// RestoreWaiting means that no other router is in reach yet.
	RestoreWaiting = "waiting"
	RestoreWorking = "working"
	// RestoreIncomplete means that what is missing will be tried again.
	RestoreIncomplete = "incomplete"
	RestoreDone       = "done"
	// RestoreFailed means that the backup must be restored again.
	RestoreFailed = "failed"
)

// A Missing is a published name, or a pin, that has not come back.
type Missing struct {
	Kind string `json:"kind"`
	// What is a name, an id or a URL.
	What string `json:"what"`
	// Cause is for programs, and Why for people.
	Cause string `json:"cause"`
	Why   string `json:"why"`
}

// The kinds and the causes of a Missing.
const (
	MissingName = "name"
	MissingPin  = "pin"

	CauseNoCopy    = "no_copy"
	CauseForgotten = "forgotten"
	CauseTaken     = "taken"
	CauseOther     = "other"
)

// Backup returns the answer with a backup of the router, whose body the caller must close.
func (c *Client) Backup(ctx context.Context) (*http.Response, error) {
	req, err := c.NewRequest(ctx, http.MethodPost, BackupRoute, nil)
	if err != nil {
		return nil, err
	}
	return c.Do(req)
}

// RetryRestore has the router try now for what is missing, and does not wait for that.
// With republish, it also publishes again the names that the mesh has forgotten.
func (c *Client) RetryRestore(ctx context.Context, republish bool) (r Restore, err error) {
	err = c.Call(ctx, http.MethodPost, RestoreRoute+"?republish="+strconv.FormatBool(republish), &r)
	return r, err
}

// FinishRestore has the router give up what is missing.
func (c *Client) FinishRestore(ctx context.Context) error {
	return c.Call(ctx, http.MethodDelete, RestoreRoute, nil)
}
