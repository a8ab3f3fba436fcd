package node

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/service/withdrawal"
)

// wireOperator adds blocks, withdrawals and metrics. It needs the pins.
func (n *Node) wireOperator() error {
	board, err := withdrawal.Open(withdrawal.Config{
		Dir: filepath.Join(n.config.DataDir, "withdrawals"), Key: n.Identity.Key,
		Map: n.Router.Map, Endpoint: n.endpoint, Directory: n.Directory, Library: n.Library, Log: n.log,
	})
	if err != nil {
		return err
	}
	n.api.MountOperator(board.Announce)
	n.tasks = append(n.tasks, board.Spread, board.Sweep)
	n.Engine.Blocked = n.Library.Blocked
	// Blocks lie beside the identity, so that they hold whichever stick is in.
	path := filepath.Join(cmp.Or(n.config.StateDir, n.config.DataDir), "blocks.json")
	if err := n.Library.LoadBlocks(path); err != nil {
		// Nobody visits a roof, so damage must not cost the daemon.
		n.log.Error("running with no blocks", "error", errors.Join(err, os.Rename(path, path+".damaged")), "kept-as", path+".damaged")
	}
	return nil
}

// Routes returns the patterns of the HTTP routes, other than the proxy's.
func (n *Node) Routes() []string { return n.api.Patterns() }
