package api

// VaultStatus is the vault's part of a Status.
type VaultStatus struct{}
