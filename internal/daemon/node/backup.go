package node

import (
	"cmp"
	"crypto/ed25519"

	"github.com/earshot-mesh/earshot/internal/service/backup"
)

// wireBackup must come before wireOperator, which reads the withdrawals that a restore
// puts back.
func (n *Node) wireBackup() {
	c := n.config
	restorer := backup.Open(backup.Config{
		StateDir: cmp.Or(c.StateDir, c.DataDir), DataDir: c.DataDir, Public: n.Identity.Key.Public().(ed25519.PublicKey),
		Map: n.Router.Map, Keepers: n.Directory, Library: n.Library, Pins: n.Pins, Store: n.Store, Log: n.log,
	})
	saver := &backup.Saver{
		Name: c.Name, Identity: n.Identity, DataDir: c.DataDir, Settings: n.givenSettings,
		Map: n.Router.Map, Store: n.Store, Pins: n.Pins, Blocklist: n.Blocklist, Restorer: restorer,
	}
	n.api.MountBackup(saver, restorer)
	n.tasks = append(n.tasks, restorer.Run)
}

func (n *Node) givenSettings() (map[string][]string, error) {
	if n.Given == nil {
		return map[string][]string{}, nil
	}
	return n.Given()
}
