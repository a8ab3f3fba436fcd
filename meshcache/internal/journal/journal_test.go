package journal

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// keys is a Source of pins with one-letter keys.
type keys string

func (k keys) Size() int64 { return int64(len(k) * (Overhead + 1)) }

func (k keys) Each(yield func(Entry) bool) error {
	for _, key := range k {
		yield(Entry{Verb: PutPin, Key: string(key)})
	}
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// replay opens the journal at a path, and returns the keys that come after applied.
func replay(t *testing.T, path string, applied Position) (j *Journal, got keys) {
	t.Helper()
	j = New(path)
	must(t, j.Replay(applied, func(e Entry) error {
		got += keys(e.Key)
		return nil
	}))
	return j, got
}

// grown makes a journal of "a", and appends "b". It returns the position after each.
func grown(t *testing.T) (j *Journal, afterA, afterB Position) {
	j, _ = replay(t, filepath.Join(t.TempDir(), "journal"), Position{})
	afterA, err := j.Flush(keys("a"))
	must(t, err)
	j.Add(Entry{Verb: PutPin, Key: "b"})
	afterB, err = j.Flush(keys("ab"))
	must(t, err)
	return j, afterA, afterB
}

func TestReplayGivesWhatACatalogLacks(t *testing.T) {
	j, afterA, afterB := grown(t)
	for applied, want := range map[Position]keys{{}: "ab", afterA: "b", afterB: "", {Epoch: afterB.Epoch + 1}: ""} {
		if again, got := replay(t, j.path, applied); got != want || again.Dirty() != (applied != afterB) {
			t.Errorf("after %v came %q, want %q; dirty: %v", applied, got, want, again.Dirty())
		}
	}
}

func TestAJournalThatIsCutAnywhereIsWrittenAnew(t *testing.T) {
	j, afterA, afterB := grown(t)
	for length := afterB.Length - 1; length >= 0; length-- {
		must(t, os.Truncate(j.path, length))
		want := keys("")
		if length >= afterA.Length {
			want = "a"
		}
		if _, got := replay(t, j.path, Position{}); got != want || !errors.Is(j.Verify(), ErrDamaged) {
			t.Fatalf("%d bytes gave %q, and %v", length, got, j.Verify())
		}
	}
	j.ClearRewritten()
	j.Add(Entry{Verb: PutPin, Key: "c"})
	end, err := j.Flush(keys("abc"))
	must(t, errors.Join(err, j.Verify()))
	if _, got := replay(t, j.path, afterB); got != "abc" || end.Epoch <= afterB.Epoch || !j.Rewritten() {
		t.Errorf("it has %q, and ends at %v", got, end)
	}
}

func TestEntriesOutlastAFailedFlush(t *testing.T) {
	j := New(filepath.Join(t.TempDir(), "away", "journal"))
	j.Add(Entry{Verb: PutPin, Key: "a"})
	if _, err := j.Flush(keys("a")); err == nil {
		t.Fatal("it wrote to a folder that is not there")
	}
	var got keys
	must(t, j.Replay(Position{}, func(e Entry) error {
		got += keys(e.Key)
		return nil
	}))
	if got != "a" || !j.Dirty() {
		t.Errorf("a new catalog got %q", got)
	}
}

func TestTheDisksErrorIsNotDamage(t *testing.T) {
	j := New(t.TempDir()) // a folder opens, but cannot be read
	for _, err := range []error{j.Verify(), j.Replay(Position{}, nil)} {
		if err == nil || errors.Is(err, ErrDamaged) {
			t.Errorf("got %v", err)
		}
	}
}

func FuzzJournal(f *testing.F) {
	f.Add(append(frame(make([]byte, 8)), (&Entry{Verb: PutRecord, Key: "name", Body: []byte("body")}).frame()...))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := parseEntry(data); err == nil && !bytes.Equal(e.frame(), frame(data)) {
			t.Errorf("%x became %+v", data, e)
		}
		if payload, err := readFrame(bytes.NewReader(data)); err == nil && !bytes.HasPrefix(data, frame(payload)) {
			t.Errorf("%x gave the frame %x", data, payload)
		}
	})
}
