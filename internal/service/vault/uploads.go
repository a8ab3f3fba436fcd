package vault

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxUploads is how many shares a holder takes from writers at once.
const maxUploads = 32

var errNoUpload = errors.New("it has given up on the upload, or has restarted")

// uploads are the shares that writers are sending to a holder.
type uploads struct {
	mu   sync.Mutex
	byID map[uploadID]*upload
}

type uploadID struct {
	writer  sublayer.RouterID
	version version
}

// An upload has a lock of its own, so that one slow write holds up no other upload.
type upload struct {
	heard time.Time // under the lock of uploads

	mu   sync.Mutex
	file *store.Writer // nil once the upload has ended
}

func newUploads() *uploads { return &uploads{byID: map[uploadID]*upload{}} }

// begin starts an upload into the share that create returns, unless it has begun already.
func (us *uploads) begin(id uploadID, create func() (*store.Writer, error)) error {
	us.mu.Lock()
	defer us.mu.Unlock()
	if us.byID[id] != nil {
		return nil
	}
	if len(us.byID) >= maxUploads {
		return fmt.Errorf("it is already taking %d shares", maxUploads)
	}
	w, err := create()
	if err != nil {
		return err
	}
	us.byID[id] = &upload{heard: time.Now(), file: w}
	return nil
}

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
	err := u.write(do)
	if err != nil {
		us.end(id)
	}
	return err
}

// end closes an upload, and reports whether there was one.
func (us *uploads) end(id uploadID) bool {
	us.mu.Lock()
	u := us.byID[id]
	delete(us.byID, id)
	us.mu.Unlock()
	if u == nil {
		return false
	}
	u.close()
	return true
}

// expire ends the uploads whose writers have been silent for so long.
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

func (u *upload) write(do func(*store.Writer) error) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.file == nil {
		return errNoUpload
	}
	return do(u.file)
}

func (u *upload) close() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.file.Close()
	u.file = nil
}
