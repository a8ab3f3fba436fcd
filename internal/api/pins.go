package api

import "github.com/earshot-mesh/earshot/internal/service/library"

// A Pin is a pinned name or id.
type Pin = library.Pin

// Pins is the answer to GET /api/v1/pins.
type Pins struct {
	Pins []Pin `json:"pins"`
}
