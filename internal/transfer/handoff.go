package transfer

import (
	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Endangered returns one of the mesh's last copies, if the next newcomer would
// evict it.
func Endangered(s meshcache.Shelf, last map[content.ID]bool) (meshcache.Copy, bool) {
	short := s.Short
	for _, c := range s.Copies {
		if short <= 0 {
			break
		}
		if last[c.ID] && c.Complete {
			return c, true
		}
		short -= c.Bytes
	}
	return meshcache.Copy{}, false
}
