package webcache

import (
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// ReplaceKernel gives every Cache that is made from now on another network and clock.
func ReplaceKernel(d origin.Dialer, clock func(key []byte) func() index.Stamp) {
	dial, newClock = d, clock
}
