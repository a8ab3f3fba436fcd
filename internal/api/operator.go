package api

import "github.com/earshot-mesh/earshot/internal/base/content"

// Routes that go on with /files/NAME or /content/ID.
const (
	BlocksRoute      = "/api/v1/blocks"
	WithdrawalsRoute = "/api/v1/withdrawals"
)

// A Block is a blocked name or id.
type Block struct {
	Name string `json:"name,omitempty"`
	// IDs has the file, or those that the name has been seen to stand for.
	IDs []content.ID `json:"ids"`
}

// Blocks is the answer to GET /api/v1/blocks.
type Blocks struct {
	Blocks []Block `json:"blocks"`
}

// A Withdrawal is a file that this router has told the mesh to drop.
type Withdrawal struct {
	ID    content.ID `json:"id"`
	Names []string   `json:"names"`
	// Kept is set if another of this router's names, or a pin, still needs the file.
	Kept bool `json:"kept"`
}
