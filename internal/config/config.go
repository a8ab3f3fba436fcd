// Package config gathers the daemon's settings. Flags beat EARSHOT_* variables,
// which beat the config file, which beats the defaults.
//
// A setting is one field of Config and one row of the table in settings.go.
package config

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/earshot-mesh/earshot/internal/textfile"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxKeyFile is the size of a mesh key file, in bytes.
const maxKeyFile = 4 << 10

// Config is how a router is set up. Load has checked every value's limits.
type Config struct {
	Name              string
	MeshInterfaces    []string
	MonitorInterfaces []string
	MeshKeyFile       string
	Listen            string
	DataDir           string
	CacheSize         int64 // bytes
	PinQuota          int64 // bytes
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
	Peering
	Transfer
	Vault
	Web
}

// MeshKey reads the key in MeshKeyFile.
func (c Config) MeshKey() (sublayer.Key, error) {
	if c.MeshKeyFile == "" {
		return sublayer.Key{}, errors.New("no mesh key: set --mesh-key-file to a file with the mesh's key, " +
			"or start a new mesh with `earshot keygen > FILE`")
	}
	text, err := textfile.Read(c.MeshKeyFile, maxKeyFile)
	if err != nil {
		return sublayer.Key{}, fmt.Errorf("read the mesh key: %w", err)
	}
	key, err := sublayer.ParseKey(string(text))
	if err != nil {
		return sublayer.Key{}, fmt.Errorf("%s: %w; it should hold what `earshot keygen` printed", c.MeshKeyFile, err)
	}
	return key, nil
}
