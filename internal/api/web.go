package api

// WebStatus is the web's part of a Status.
type WebStatus struct{}
