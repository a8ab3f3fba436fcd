package vault

import (
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// maxLines is for how many files a Writer remembers the version that it wrote last.
const maxLines = 1024

// lines lets a Writer go on with its own line of versions, so that a history grows with
// the number of writers and not with that of updates. Forgetting a line does no harm.
type lines struct {
	mu   sync.Mutex // so that no two updates go on from one version
	last *lru.Map[share.ID, share.Version]
}

func newLines() *lines { return &lines{last: lru.New[share.ID, share.Version](maxLines)} }

// next returns a version after newest, for an update with a history. The line is then
// forgotten until wrote is called, since an update that fails may yet take effect.
func (ls *lines) next(id share.ID, newest share.Version, h share.History) share.Version {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	last, known := ls.last.Get(id)
	ls.last.Delete(id)
	if known && h.Has(last) {
		return newest.Next().InLineOf(last)
	}
	return newest.Next()
}

func (ls *lines) wrote(v version) { ls.last.Put(v.File, v.Version, 1) }
