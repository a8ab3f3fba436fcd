// Package config gathers the daemon's settings. Flags beat EARSHOT_* variables,
// which beat the config file, which beats the defaults.
//
// A setting is one field of Config and one row of the table in settings.go.
package config

import (
	"log/slog"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Config is how a router is set up. Load has checked every value's limits.
type Config struct {
	Name              string
	MeshInterfaces    []string
	MonitorInterfaces []string
	Key               sublayer.Key // zero unless it was given in place of MeshKeyFile
	MeshKeyFile       string
	Listen            string
	DataDir           string // or site.Auto
	StateDir          string // empty for DataDir
	CacheSize         int64  // bytes, or site.AutoSize
	PinQuota          int64  // bytes, or site.AutoSize
	Copies            api.CopyCount
	Period            time.Duration
	Forwarding        sublayer.Forwarding
	UnicastRate       float64 // Mbit/s
	MulticastRate     float64 // Mbit/s
	Policy            string  // in lower case, but not known to exist
	Exponent          float64
	Manager           string // a router's name or id
	LogLevel          slog.Level

	Caching
	Overlay
	Page
	Peering
	Transfer
	Vault
	Web
}
