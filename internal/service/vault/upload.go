package vault

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxUploads is how many shares a holder takes from writers at once.
	maxUploads = 32
	// abandonAfter is how long a writer may be silent, and a share stay pending.
	abandonAfter = 2 * time.Minute
)

// uploads are the shares that writers are sending to this holder.
type uploads struct {
	mu   sync.Mutex
	byID map[uploadID]*upload
}

type uploadID struct {
	writer sublayer.RouterID
	version
}

type upload struct {
	heard time.Time // under the lock of uploads

	mu sync.Mutex
	*store.Writer
}

var errNoUpload = errors.New("it has given up on the upload, or has restarted")

// with runs do on an upload, and ends the upload if that fails.
func (us *uploads) with(id uploadID, do func(*store.Writer) error) error {
	us.mu.Lock()
	u := us.byID[id]
	if u != nil {
		u.heard = time.Now()
	}
	us.mu.Unlock()
	if u == nil {
		return errNoUpload
	}
	u.mu.Lock()
	err := errNoUpload
	if u.Writer != nil {
		err = do(u.Writer)
	}
	u.mu.Unlock()
	if err != nil {
		us.end(id)
	}
	return err
}

// end reports whether there was such an upload.
func (us *uploads) end(id uploadID) bool {
	us.mu.Lock()
	u := us.byID[id]
	delete(us.byID, id)
	us.mu.Unlock()
	if u != nil {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.Close()
		u.Writer = nil
	}
	return u != nil
}

// expire ends the uploads that have been silent for so long.
func (us *uploads) expire(silence time.Duration) {
	var silent []uploadID
	us.mu.Lock()
	for id, u := range us.byID {
		if time.Since(u.heard) >= silence {
			silent = append(silent, id)
		}
	}
	us.mu.Unlock()
	for _, id := range silent {
		us.end(id)
	}
}

func (v *Vault) onBegin(_ context.Context, from sublayer.RouterID, r beginRequest) error {
	us, id := &v.uploads, uploadID{from, r.version}
	us.mu.Lock()
	defer us.mu.Unlock()
	if us.byID[id] != nil {
		return nil
	}
	if len(us.byID) >= maxUploads {
		return fmt.Errorf("it is already taking %d shares", maxUploads)
	}
	w, err := v.store.Create(r.File, r.Version, max(r.Size, 1))
	if err == nil {
		us.byID[id] = &upload{heard: time.Now(), Writer: w}
	}
	return err
}

func (v *Vault) onAppend(_ context.Context, from sublayer.RouterID, r appendRequest) error {
	return v.uploads.with(uploadID{from, r.version}, func(w *store.Writer) error {
		if r.Stripe < w.Blocks() {
			return nil // a repeated call
		}
		return w.Append(r.Block)
	})
}

// onSeal answers when the share is durable. It stays pending until a commit.
func (v *Vault) onSeal(_ context.Context, from sublayer.RouterID, r shareRequest) error {
	m, err := r.Manifest.Open(r.File)
	if err != nil {
		return err
	}
	return v.uploads.with(uploadID{from, versionOf(m)}, func(w *store.Writer) error {
		if sh, err := v.store.Share(m.File, m.Version); err == nil && sh.Index == r.Index {
			return nil // a repeated call
		}
		return w.Finish(m, r.Index, store.Pending)
	})
}

func (v *Vault) onAbort(_ context.Context, from sublayer.RouterID, r version) error {
	if !v.uploads.end(uploadID{from, r}) {
		return nil
	}
	return v.store.Abandon(r.File, r.Version)
}

func (v *Vault) onCommit(ctx context.Context, from sublayer.RouterID, r version) error {
	v.uploads.end(uploadID{from, r})
	if err := v.store.Commit(r.File, r.Version); err != nil {
		return err
	}
	v.reportNow(ctx, r.File)
	return nil
}
