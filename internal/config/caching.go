package config

// Caching holds the settings for ranking copies and refreshing names.
type Caching struct{}

func (c *Caching) settings() []setting { return nil }
