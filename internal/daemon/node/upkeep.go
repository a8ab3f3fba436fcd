package node

import (
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/daemon/upkeep"
)

func (n *Node) wireUpkeep() {
	for _, what := range n.Identity.Repairs {
		n.log.Warn(what)
	}
	repairer := pins.NewRepairer(n.Pins, n.Store, n.Engine, n.Directory, n.Identity.ID, n.log)
	folder := upkeep.New(n.config.DataDir, n.Store, repairer, func() error { return n.Identity.Save() }, n.log)
	n.api.MountCheck(folder.Check)
	n.tasks = append(n.tasks, folder.Save, folder.Tidy)
}
