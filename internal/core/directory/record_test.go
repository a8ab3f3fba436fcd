package directory

import (
	"bytes"
	"crypto/ed25519"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// history returns a name's records as each of some routers publishes it and removes it.
func history(owners ...byte) (records []Signed) {
	var last Signed
	for _, owner := range owners {
		for _, r := range []Record{{Key: "name/a", File: content.ID{owner}}, {Key: "name/a", Withdrawn: true}} {
			r.Follow(last, keyFrom(owner).Public().(ed25519.PublicKey))
			last = r.Sign(keyFrom(owner))
			records = append(records, last)
		}
	}
	return records
}

func decoded(t *testing.T, s Signed) *Record {
	t.Helper()
	r, err := s.Open()
	if err != nil {
		t.Fatal(err)
	}
	return &r
}

func TestTheLaterOfAnyTwoRecordsStands(t *testing.T) {
	records := history(1, 2, 1, 3)
	for i, a := range records {
		for j, b := range records {
			if got := decoded(t, a).Supersedes(decoded(t, b)); got != (i > j) {
				t.Errorf("record %d supersedes record %d: %v", i, j, got)
			}
		}
	}
}

func TestOnlyItsOwnersLastWordFreesAName(t *testing.T) {
	records := history(1, 1)
	forged := bytes.Clone(records[3])
	forged[0]++
	for proof, freed := range map[string]Signed{
		"none":               nil,
		"an earlier removal": records[1],
		"a live record":      records[2],
		"a false signature":  forged,
		"another's removal":  (&Record{Key: "name/a", Version: 8, Withdrawn: true}).Sign(keyFrom(2)),
		"another name's":     (&Record{Key: "name/b", Version: 8, Withdrawn: true}).Sign(keyFrom(1)),
	} {
		taker := (&Record{Key: "name/a", Version: 9, Freed: freed}).Sign(keyFrom(2))
		if decoded(t, taker).Supersedes(decoded(t, records[2])) {
			t.Errorf("the name was taken with %s as proof", proof)
		}
	}
}

func TestAChainOfOwnersIsBounded(t *testing.T) {
	for i, s := range history(bytes.Repeat([]byte{1, 2}, 30)...) {
		if len(s) > maxChangeSize {
			t.Fatalf("record %d has %d bytes", i, len(s))
		}
	}
}

func TestAKeeperThatCannotReadFreedIsToldTheHistory(t *testing.T) {
	records, keeper := history(1, 2), Member{ID: 1}
	out := newOutbox(NewRing([]Member{keeper}))
	out.addRecord("name/a", records[2], everyone)
	if got := out.reports[keeper][0].Records; !slices.EqualFunc(got, records[1:3], func(a, b Signed) bool { return bytes.Equal(a, b) }) {
		t.Errorf("it was told %d records, and not the removal and then the new owner's", len(got))
	}
}

func TestAWitnessReadsBackOnlyAWholeFile(t *testing.T) {
	path, log, records := filepath.Join(t.TempDir(), "changes"), slog.New(slog.DiscardHandler), history(1)
	w := openWitness(path, log)
	if _, err := w.onChanged(t.Context(), 1, []Signed{records[1], records[0]}); err != nil {
		t.Fatal(err)
	}
	w.save()
	if !openWitness(path, log).outdates(decoded(t, records[0])) {
		t.Error("the removal was forgotten")
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, damaged := range [][]byte{nil, data[:9], bytes.Replace(data, []byte("name/a"), []byte("name/b"), 1)} {
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		if got := openWitness(path, log).all(); len(got) > 0 {
			t.Errorf("a damaged file of %d bytes gave %v", len(damaged), got)
		}
	}
}
