package node

import (
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault"
	"github.com/earshot-mesh/earshot/routing"
)

func (n *Node) wireVault() error {
	c := n.config
	v, err := vault.New(vault.Config{
		Endpoint: n.endpoint, Map: n.Router.Map, Key: n.Identity.Key, Log: n.log,
		Dir: filepath.Join(c.DataDir, "vault"), Quota: c.VaultQuota, Rate: c.VaultRate, Period: c.Period,
	})
	if err != nil {
		return err
	}
	n.Router.UpdateProfile(func(p *routing.Profile) { p.Vault = c.VaultQuota })
	n.api.MountVault(v)
	n.tasks = append(n.tasks, v.Run)
	n.statuses = append(n.statuses, func(s *api.Status) { s.Vault = v.Status() })
	return nil
}
