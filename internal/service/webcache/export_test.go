package webcache

import (
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// ReplaceKernel gives every Cache that is made from now on another network and clock.
func ReplaceKernel(dialer func(router string) origin.Dialer, clock func(key []byte) func() index.Stamp) {
	newDialer, newClock = dialer, clock
}
