package config

// Overlay holds the settings for the overlay.
type Overlay struct{}

func (c *Overlay) settings() []setting { return nil }
