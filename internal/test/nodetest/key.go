package nodetest

import (
	"github.com/earshot-mesh/earshot/sublayer"
)

// Key is the routers' mesh key, for a test that speaks as a member.
func (m *Mesh) Key() sublayer.Key { return m.key }
