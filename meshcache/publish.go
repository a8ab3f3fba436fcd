package meshcache

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
)

// A publisher takes in files whose ids are not known until their ends. It writes
// each in a folder of its own, with no lock held, and then moves it into place.
type publisher struct {
	locks     *locks
	incoming  string // the parent of those folders
	extents   extent.Tree
	budget    *budget
	inventory *inventory
	syncer    *syncer
}

// discardLeftovers deletes the uploads that a crash cut off.
func (p *publisher) discardLeftovers() {
	os.RemoveAll(p.incoming) // failing that, the next start does
}

func (p *publisher) publish(r io.Reader) (Copy, error) {
	if p.locks.withState(p.syncer.refusal) != nil {
		_ = p.syncer.sync() // the trouble may be over
	}
	if err := p.locks.withState(p.syncer.refusal); err != nil {
		return Copy{}, err
	}
	if err := os.Mkdir(p.incoming, 0o700); err != nil && !errors.Is(err, os.ErrExist) {
		return Copy{}, err
	}
	dir, err := os.MkdirTemp(p.incoming, "")
	if err != nil {
		return Copy{}, err
	}
	defer os.RemoveAll(dir)
	scratch, err := os.Create(filepath.Join(dir, "tree"))
	if err != nil {
		return Copy{}, err
	}
	defer scratch.Close()

	u := upload{staged: extent.Set(filepath.Join(dir, "file")), tree: content.NewTree(scratch)}
	defer func() { p.release(u.reserved) }()
	if err := u.receive(r, p.reserve); err != nil {
		return Copy{}, err
	}
	c, err := u.finish()
	if err != nil {
		return Copy{}, err
	}
	if err := p.install(&c, u.staged); err != nil {
		return Copy{}, err
	}
	return c, nil
}

func (p *publisher) reserve(bytes int64) error {
	if err := p.syncer.measureDisk(); err != nil {
		return err
	}
	return p.locks.withState(func() error { return p.budget.reserve(bytes) })
}

func (p *publisher) release(bytes int64) {
	p.locks.state.Lock()
	defer p.locks.state.Unlock()
	p.budget.release(bytes)
}

// install makes staged extents those of c, in place of any copy that there was.
func (p *publisher) install(c *Copy, staged extent.Set) error {
	p.locks.writing.Lock()
	defer p.locks.writing.Unlock()
	if err := p.syncer.prepareFor(c.ID); err != nil {
		return err
	}
	home := p.extents.Of(c.ID)
	if err := home.MakeShard(); err != nil {
		return p.syncer.writeFailed(err)
	}
	for n := range c.extents() {
		if err := os.Rename(staged.Path(n), home.Path(n)); err != nil {
			return p.syncer.writeFailed(err)
		}
		p.syncer.wrote(home.Path(n))
	}
	err := p.locks.withState(func() error {
		old, err := p.inventory.find(c.ID)
		if err != nil {
			return err
		}
		c.use = old.use
		return p.inventory.save(&old, c)
	})
	if err != nil {
		return err
	}
	return p.syncer.flush()
}

// An upload is one file on its way in.
type upload struct {
	staged   extent.Set
	tree     *content.Tree
	size     int64
	reserved int64 // of the pin quota
}

// receive writes all of r without proofs. It reserves room for each chunk first.
func (u *upload) receive(r io.Reader, reserve func(bytes int64) error) error {
	buf := make([]byte, content.ChunkSize)
	for chunk := uint32(0); ; chunk++ {
		n, err := readChunk(r, buf)
		if err != nil {
			return err
		}
		if n == 0 && chunk > 0 { // only an empty file has an empty chunk
			return nil
		}
		u.size += int64(n)
		charge := max(u.size, minCharge)
		if err := reserve(charge - u.reserved); err != nil {
			return err
		}
		u.reserved = charge
		if _, err := u.staged.Write(chunk, nil, buf[:n]); err != nil {
			return err
		}
		if err := u.tree.Add(buf[:n]); err != nil || n < len(buf) {
			return err
		}
	}
}

// readChunk fills buf unless r ends. Unlike io.ReadFull, it tells that end from
// the io.ErrUnexpectedEOF of an upload that was cut off.
func readChunk(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var more int
		more, err = r.Read(buf[n:])
		n += more
	}
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, err
}

// finish adds the proofs, and returns the copy that the extents make up.
func (u *upload) finish() (Copy, error) {
	id, err := u.tree.Finish()
	if err != nil {
		return Copy{}, err
	}
	c := Copy{ID: id, Size: u.size, Bytes: u.reserved, Complete: true, Class: Original, Via: Published, Pinned: true}
	for chunk := range c.Chunks() {
		proof, err := u.tree.Proof(chunk)
		if err != nil {
			return Copy{}, err
		}
		if err := u.staged.AddProof(chunk, proof); err != nil {
			return Copy{}, err
		}
	}
	// The staged extents may replace durable ones, so they must be durable first.
	return c, u.staged.Sync(c.extents())
}
