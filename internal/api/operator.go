package api

import "github.com/earshot-mesh/earshot/internal/service/library"

// Routes that go on with /files/NAME or /content/ID.
const (
	BlocksRoute      = "/api/v1/blocks"
	WithdrawalsRoute = "/api/v1/withdrawals"
)

// A Block is a blocked name or id.
type Block = library.Block

// Blocks is the answer to GET /api/v1/blocks.
type Blocks struct {
	Blocks []Block `json:"blocks"`
}

// A Withdrawal is a file that this router has told the mesh to drop.
type Withdrawal = library.Retraction
