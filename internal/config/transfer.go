package config

// Transfer holds the settings for transfers.
type Transfer struct{}

func (c *Transfer) settings() []setting { return nil }
