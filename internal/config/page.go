package config

// Page holds the settings for the page.
type Page struct{}

func (c *Page) settings() []setting { return nil }
