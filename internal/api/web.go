package api

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// WebStatus is the web's part of a Status. Counts run from the daemon's start.
type WebStatus struct {
	// Gateway is set if this router fetches for the others. Gateways is how many do.
	Gateway  bool `json:"gateway"`
	Gateways int  `json:"gateways"`
	// Key is what another router's --trust-gateway takes.
	Key string `json:"key"`

	// Answers to this router's clients, by where they came from.
	LocalHits   int64 `json:"local_hits"`
	MeshHits    int64 `json:"mesh_hits"`
	GatewayHits int64 `json:"gateway_hits"`
	Validated   int64 `json:"validated"`
	StaleHits   int64 `json:"stale_hits"`
	Misses      int64 `json:"misses"`
	Passes      int64 `json:"passes"`
	Tunnels     int64 `json:"tunnels"`
	Refused     int64 `json:"refused"`
	Failed      int64 `json:"failed"`

	// OriginRequests and FetchedBytes are what this router asked of origins for the
	// cache, and the bodies that it brought in.
	OriginRequests int64 `json:"origin_requests"`
	FetchedBytes   int64 `json:"fetched_bytes"`
	// SavedBytes is what its clients got from the cache, less what origins sent for it.
	SavedBytes int64 `json:"saved_bytes"`
	// PassedBytes went to them uncached, or through tunnels.
	PassedBytes int64 `json:"passed_bytes"`
}

// WebPinsRoute lists, makes and removes the pins of URLs.
const WebPinsRoute = "/api/v1/web/pins"

// A WebPin is a web response that a router keeps for good.
type WebPin struct {
	URL  string     `json:"url"`
	ID   content.ID `json:"id"`
	Size int64      `json:"size"`
}

// PinURL fetches a URL through the cache and pins it. The answer has the URL at
// which any redirects ended.
func (c *Client) PinURL(ctx context.Context, target string) (pin WebPin, err error) {
	body, _ := json.Marshal(map[string]string{"url": target}) // strings always encode
	req, err := c.NewRequest(ctx, http.MethodPost, WebPinsRoute, bytes.NewReader(body))
	if err != nil {
		return pin, err
	}
	req.Header.Set("Content-Type", "application/json")
	err = c.decode(req, &pin)
	return pin, err
}

// UnpinURL leaves a URL's response to the cache.
func (c *Client) UnpinURL(ctx context.Context, target string) error {
	return c.Call(ctx, http.MethodDelete, WebPinsRoute+"?url="+url.QueryEscape(target), nil)
}
