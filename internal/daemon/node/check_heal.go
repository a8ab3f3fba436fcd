package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
)

// maxHealRun is how many chunks are asked for at a time.
const maxHealRun = 256

// healAll returns the last failure.
func (n *Node) healAll(ctx context.Context) (failed error) {
	for after := (content.ID{}); ctx.Err() == nil; {
		copies, err := n.Store.Wanting(after)
		if err != nil || len(copies) == 0 {
			return errors.Join(err, failed)
		}
		for _, c := range copies {
			if err := n.heal(ctx, c); err != nil {
				failed = fmt.Errorf("%v: %w", c.ID, err)
			}
			after = c.ID
		}
	}
	return ctx.Err()
}

// heal reads the chunks that a pinned copy lacks, and so resumes it. It counts no
// request for the file.
func (n *Node) heal(ctx context.Context, c meshcache.Copy) error {
	info, err := n.Directory.Describe(ctx, c.ID)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(info.Holders, func(h directory.Holder) bool { return h.Router != n.Identity.ID }) {
		return errors.New("no other router holds it")
	}
	r, err := n.Engine.Open(ctx, c.ID, &transfer.Hint{Size: info.Size, Info: &info})
	if err != nil {
		return err
	}
	defer r.Close()
	// Between runs, it may be unpinned, or given up by whoever was pinning it.
	for chunk := uint32(0); c.Pinned && chunk < content.Chunks(r.Size()); chunk++ {
		run := uint32(0)
		for run < maxHealRun && !c.Has(chunk+run) {
			run++
		}
		if run == 0 {
			continue
		}
		if err := readChunks(r, chunk, run); err != nil {
			return err
		}
		chunk += run - 1
		c, _ = n.Store.Get(c.ID) // with no copy, it is not pinned
	}
	return nil
}

func readChunks(r *transfer.Reader, first, count uint32) error {
	length := int64(count) * content.ChunkSize
	_, err := r.Seek(int64(first)*content.ChunkSize, io.SeekStart)
	if err == nil {
		err = r.Expect(length)
	}
	if err == nil {
		_, err = r.CopyN(io.Discard, length)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
