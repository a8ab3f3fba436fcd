package directory

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

var errDisk = errors.New("input/output error")

// A failingStore gives one error to every question.
type failingStore struct{ err error }

func (s failingStore) Get(content.ID) (meshcache.Copy, error)  { return meshcache.Copy{}, s.err }
func (s failingStore) Record(string) (meshcache.Record, error) { return meshcache.Record{}, s.err }
func (s failingStore) PutRecord(meshcache.Record) error        { return s.err }
func (s failingStore) RemoveRecord(string) error               { return s.err }

// A router that says it has followed a ruling is not told again. If it could not read its
// own record, it would go on offering that to new winners.
func TestARulingIsNotFollowedWhileTheStoreCannotBeRead(t *testing.T) {
	alone := routing.NewMap(1, nil)
	standing := (&Record{Key: "name/a", Version: 1}).Sign(keyFrom(1))
	for storeErr, want := range map[error]error{meshcache.ErrNotHeld: nil, errDisk: errDisk} {
		v, log := newView(func() *routing.Map { return alone }), slog.New(slog.DiscardHandler)
		k := newKeeper(v, newDisputes(), newChanges(), log)
		r := &rulings{view: v, keeper: k, store: failingStore{storeErr}, witness: openWitness("", log), log: log}
		followed, err := r.onRuling(t.Context(), 1, standing)
		if !errors.Is(err, want) || followed != (want == nil) || followed != bytes.Equal(k.record("name/a"), standing) {
			t.Errorf("when the store says %q: followed is %v, with %v", storeErr, followed, err)
		}
	}
}

func TestAnUnreadableCopyIsNotReportedAsGone(t *testing.T) {
	for storeErr, wantWarning := range map[error]bool{meshcache.ErrNotHeld: false, errDisk: true} {
		var logged strings.Builder
		c := &Client{store: failingStore{storeErr}, news: NewNews(), log: slog.New(slog.NewTextHandler(&logged, nil))}
		c.reportAgain(file)
		if len(c.news.holdings) > 0 || (logged.Len() > 0) != wantWarning {
			t.Errorf("when the store says %q: the news is %v, and the log %q", storeErr, c.news.holdings, logged.String())
		}
	}
}
