package config

// Web holds the settings for the proxy and the gateway.
type Web struct{}

func (c *Web) settings() []setting { return nil }
