package config

import (
	"errors"
	"strings"
)

// The ways to look a file up.
const (
	LookupRing  = "ring"
	LookupDiCAS = "dicas"
)

// Overlay holds the settings for the overlay.
type Overlay struct {
	Lookup string
}

func (c *Overlay) settings() []setting {
	return []setting{
		one("lookup", LookupRing, &c.Lookup, lookup,
			"`WAY` to find a file's holders: ring asks its keeper; dicas first asks for a cached answer in the cluster"),
	}
}

func lookup(text string) (string, error) {
	text = strings.ToLower(text)
	if text != LookupRing && text != LookupDiCAS {
		return "", errors.New("want ring or dicas")
	}
	return text, nil
}
