package directory

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxWitnessed is the bytes of changes that a router remembers, each with its overhead.
	// The oldest go.
	maxWitnessed, witnessOverhead = 768 << 10, 160
	// saveWitnessedEvery spares the flash, since the file is written whole.
	saveWitnessedEvery = 5 * time.Second
)

// A witness remembers the changes of names that this router is told of. They point at no
// copy here, so they lie in a file of their own. The reporter tells them to keepers like
// any other record. It is safe for concurrent use.
type witness struct {
	path     string // empty on a router with no storage
	handlers []func(Signed) error
	log      *slog.Logger

	mu      sync.Mutex
	records *lru.Map[string, Signed]
	unsaved bool
}

// openWitness starts with no changes if the file is damaged, as others remember them too.
func openWitness(path string, log *slog.Logger) *witness {
	w := &witness{path: path, log: log, records: lru.New[string, Signed](maxWitnessed)}
	saved, err := readWitnessed(path)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		log.Warn("cannot read the changed names", "file", path, "error", err)
	}
	for _, s := range slices.Backward(saved) {
		if r, err := s.Decode(); err == nil {
			w.records.Put(r.Key, s, len(s)+witnessOverhead)
		}
	}
	return w
}

// readWitnessed reads a SHA-256, and then the records that it covers, the latest first.
func readWitnessed(path string) (saved []Signed, _ error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	body := data[min(len(data), sha256.Size):]
	if sum := sha256.Sum256(body); !bytes.HasPrefix(data, sum[:]) {
		return nil, errors.New("its checksum is wrong")
	}
	err = cbor.Decode(body, &saved)
	return saved, err
}

// save writes the file, if it is behind.
func (w *witness) save() {
	if w.path == "" || !w.swapUnsaved(false) {
		return
	}
	var saved []Signed
	for _, r := range w.all() {
		saved = append(saved, r.signed)
	}
	body := cbor.Encode(saved)
	sum := sha256.Sum256(body)
	if err := durable.Write(w.path, append(sum[:], body...)); err != nil {
		w.swapUnsaved(true)
		w.log.Debug("cannot save the changed names", "error", err) // the Store reports a disk in trouble
	}
}

func (w *witness) swapUnsaved(unsaved bool) (was bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	was, w.unsaved = w.unsaved, unsaved
	return was
}

// onChanged needs no trust in the caller, since a record itself shows what it supersedes.
func (w *witness) onChanged(_ context.Context, _ sublayer.RouterID, records []Signed) (_ struct{}, failed error) {
	for _, s := range records {
		r, err := s.Open()
		if err != nil || r.isWeb() || len(s) > maxChangeSize {
			continue
		}
		w.note(&r, s)
		for _, handle := range w.handlers {
			failed = errors.Join(failed, handle(s))
		}
	}
	return struct{}{}, failed
}

func (w *witness) note(r *Record, s Signed) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if old, known := w.get(r.Key); !known || r.Supersedes(&old) {
		w.records.Put(r.Key, s, len(s)+witnessOverhead)
		w.unsaved = true
	}
}

// dropLoser forgets another signer's record for a name, on its keeper's ruling.
func (w *witness) dropLoser(standing *Record) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if old, known := w.get(standing.Key); known && old.losesTo(standing) {
		w.records.Delete(standing.Key)
		w.unsaved = true
	}
}

// outdates reports whether a change has replaced r.
func (w *witness) outdates(r *Record) bool {
	latest, known := w.get(r.Key)
	return known && latest.Supersedes(r)
}

func (w *witness) get(key string) (_ Record, known bool) {
	s, _ := w.records.Get(key)
	r, err := s.Decode()
	return r, err == nil
}

func (w *witness) all() (all []keyedRecord) {
	for key, s := range w.records.All() {
		all = append(all, keyedRecord{key, s})
	}
	return all
}
