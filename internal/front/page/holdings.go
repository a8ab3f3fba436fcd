package page

import (
	"cmp"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	webindex "github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Largest returns up to limit of the largest copies of a class, or of all if
// that is empty, and how many there are. As in Usage, "pinned" is a class apart.
func Largest(store *meshcache.Store, class string, limit int) (largest []meshcache.Copy, total int, err error) {
	err = store.Each(content.ID{}, func(c meshcache.Copy) bool {
		if class == "" || class == classOf(c) {
			total++
			i, _ := slices.BinarySearchFunc(largest, c, func(a, b meshcache.Copy) int { return cmp.Compare(b.Bytes, a.Bytes) })
			largest = window(slices.Insert(largest, i, c), 0, limit)
		}
		return true
	})
	return largest, total, err
}

func classOf(c meshcache.Copy) string {
	if c.Pinned {
		return "pinned"
	}
	return c.Class.String()
}

// Identify adds to a copy the name or the URL that is stored beside it. A name
// that this router published goes before any other.
func Identify(store *meshcache.Store, c api.Copy, withURL bool) (api.Holding, error) {
	h := api.Holding{Copy: c}
	records, err := store.RecordsOf(c.ID)
	for _, r := range records {
		if name, named := names.FromKey(r.Key); named && !h.Own {
			h.Name, h.Own = name, r.Own
		} else if strings.HasPrefix(r.Key, directory.WebPrefix) {
			h.Web = true
			if e, err := webindex.Decode(r.Body); err == nil && withURL {
				h.URL = string(e.URL)
			}
		}
	}
	return h, err
}
