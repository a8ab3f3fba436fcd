package config

// Peering holds the settings for links across routers that do not run Earshot.
type Peering struct{}

func (c *Peering) settings() []setting { return nil }
