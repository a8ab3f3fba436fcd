package labtest

import (
	"testing"
	"time"
)

// Timeout is how long a wait may take. It is generous, because only a failing
// test spends it, and any other must pass on a machine that is busy with other work.
const Timeout = 2 * time.Minute

const pollInterval = 25 * time.Millisecond

// Await polls until check returns nil. After Timeout it fails the test, with
// what it waited for and the last error.
func Await(t testing.TB, what string, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(Timeout); ; time.Sleep(pollInterval) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s: %v", Timeout, what, err)
		}
	}
}

// Must fails the test at once if err is not nil.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
