package config

import "github.com/earshot-mesh/earshot/internal/core/transfer"

// Transfer holds the settings for transfers.
type Transfer struct {
	Without []transfer.Mechanism
}

func (c *Transfer) settings() []setting {
	return []setting{
		many("without", 8, &c.Without, transfer.ParseMechanism,
			"switch off a `MECHANISM`, to measure its part: merging, trees, listening, mixing or bystanders (repeatable)"),
	}
}
