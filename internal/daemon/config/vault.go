package config

import (
	"fmt"

	"github.com/earshot-mesh/earshot/internal/daemon/site"
)

// minVaultRate is one block of a share a second.
const minVaultRate = 16 << 10

// Vault holds the settings for the vault.
type Vault struct {
	VaultQuota int64 // bytes
	VaultRate  int64 // bytes a second
}

func (c *Vault) settings() []setting {
	return []setting{
		one("vault-quota", site.Auto, &c.VaultQuota, orAuto(site.AutoSize, size),
			"`SIZE` of shares of private files, on top of the cache; with 0, this router takes none"),
		one("vault-rate", "2MiB", &c.VaultRate, vaultRate,
			"the most shares, as a `SIZE`, that this router sends and fetches in a second"),
	}
}

func vaultRate(text string) (int64, error) {
	n, err := size(text)
	if err == nil && n < minVaultRate {
		return 0, fmt.Errorf("%.80q is too slow: give at least 16KiB", text)
	}
	return n, err
}
