package config

// Vault holds the settings for the vault.
type Vault struct{}

func (c *Vault) settings() []setting { return nil }
