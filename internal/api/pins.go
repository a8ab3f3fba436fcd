package api

import "github.com/earshot-mesh/earshot/internal/base/content"

// A Pin is a pinned name or id.
type Pin struct {
	Name string `json:"name,omitempty"`
	// ID is zero while the name is removed.
	ID   content.ID `json:"id,omitzero"`
	Size int64      `json:"size"`
}

// Pins is the answer to GET /api/v1/pins.
type Pins struct {
	Pins []Pin `json:"pins"`
}
