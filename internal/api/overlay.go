package api

// OverlayStatus is the overlay's part of a Status.
type OverlayStatus struct{}
