package node

import (
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/service/withdrawal"
)

// wireOperator adds withdrawals.
func (n *Node) wireOperator() error {
	board, err := withdrawal.Open(withdrawal.Config{
		Dir: filepath.Join(n.config.DataDir, "withdrawals"), Key: n.Identity.Key,
		Map: n.Router.Map, Endpoint: n.endpoint, Log: n.log,
	})
	if err != nil {
		return err
	}
	n.api.MountWithdrawals(n.Library.Publisher, board.Announce)
	sweeper := withdrawal.NewSweeper(board, n.Store, n.Library.Named, n.Pins.DeleteUnlessPinned, n.log)
	n.tasks = append(n.tasks, board.Spread, sweeper.Run)
	return nil
}

// Routes returns the patterns of the HTTP routes, other than the proxy's.
func (n *Node) Routes() []string { return n.api.Patterns() }
