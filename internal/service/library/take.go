package library

import (
	"errors"
	"fmt"
	"io"

	"github.com/dustin/go-humanize"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// take stores an upload. Bytes that are pinned here already need no more of the
// quota, but only their end tells, so what does not fit is still read and summed.
func (l *Library) take(r io.Reader, size int64) (meshcache.Copy, error) {
	u := l.Store.Usage()
	free := max(u.PinQuota-u.Pinned, 0)
	if size != content.UnknownSize && size <= free-content.ChunkSize {
		return l.Store.Publish(r)
	}

	var sum content.Sum
	var full error
	if r = io.TeeReader(r, &sum); size <= free {
		c, err := l.Store.Publish(r)
		if !errors.Is(err, meshcache.ErrQuota) {
			return c, err
		}
		full = fmt.Errorf("%w; remove something, or raise --pin-quota", err)
	} else {
		full = fmt.Errorf("%w: the file has %s, and %s are free; remove something, or raise --pin-quota",
			meshcache.ErrQuota, humanize.IBytes(uint64(size)), humanize.IBytes(uint64(free)))
	}
	longest, err := l.longestTwin(size)
	if err != nil || longest < 0 {
		return meshcache.Copy{}, errors.Join(full, err)
	}
	if _, err := io.Copy(io.Discard, io.LimitReader(r, longest+1)); err != nil {
		return meshcache.Copy{}, err
	}
	if c, _ := l.Store.Get(sum.ID()); c.Pinned && c.Complete { // with no copy, it is neither
		return c, nil
	}
	return meshcache.Copy{}, full
}

// longestTwin returns the size of the longest pinned file that an upload of this
// size could turn out to be, or -1.
func (l *Library) longestTwin(size int64) (longest int64, err error) {
	longest = -1
	err = l.Store.Each(content.ID{}, func(c meshcache.Copy) bool {
		if c.Pinned && c.Complete && (size == content.UnknownSize || size == c.Size) {
			longest = max(longest, c.Size)
		}
		return true
	})
	return longest, err
}
