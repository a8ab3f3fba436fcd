package api

import (
	"context"
	"net/http"

	"github.com/earshot-mesh/earshot/meshcache"
)

// CheckRoute takes a POST, with ?repair=true to repair what it finds.
const CheckRoute = "/api/v1/check"

// A Check is what reading all of a data folder found.
type Check struct {
	meshcache.Report
	// Shares is how many of the vault's were read.
	Shares int `json:"shares"`
}

// Check has the router read all that it stores, which may take minutes.
func (c *Client) Check(ctx context.Context, repair bool) (found Check, err error) {
	path := CheckRoute
	if repair {
		path += "?repair=true"
	}
	err = c.Call(ctx, http.MethodPost, path, &found)
	return found, err
}
