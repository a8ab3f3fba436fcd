// Package probe is linked into the daemons of a chaos run, and into no other. It
// gives each a wall clock of its own, and tells what its runtime holds.
package probe

import (
	"encoding/json"
	"log"
	"net/http"
	"runtime"
	"runtime/pprof"
	"sync/atomic"
	"time"
	"unsafe"
)

// Addr is where Serve listens, inside the router's namespace.
const Addr = "127.0.0.1:8748"

// skew is how far the wall clock is from the machine's.
var skew atomic.Int64

// clockReading is the layout of time.Time, whose API cannot move one of its two
// clocks without the other.
type clockReading struct {
	_         uint64
	monotonic int64
	_         *time.Location
}

// Now stands in for time.Now. As when a real clock is set, only the wall reading
// moves.
func Now() time.Time {
	now := time.Now()
	skewed := now.Add(time.Duration(skew.Load()))
	(*clockReading)(unsafe.Pointer(&skewed)).monotonic = (*clockReading)(unsafe.Pointer(&now)).monotonic
	return skewed
}

// Since stands in for time.Since.
func Since(t time.Time) time.Duration { return Now().Sub(t) }

// Until stands in for time.Until.
func Until(t time.Time) time.Duration { return t.Sub(Now()) }

// Runtime is the answer to GET /runtime.
type Runtime struct {
	Goroutines int
	// Heap is the bytes that outlive a collection.
	Heap int64
}

// Serve answers on Addr for as long as the process lives.
func Serve() {
	// Linking pprof turns heap sampling on, whose tables only grow. A release has neither.
	runtime.MemProfileRate = 0
	mux := http.NewServeMux()
	mux.HandleFunc("GET /skew/{by}", func(w http.ResponseWriter, r *http.Request) {
		by, err := time.ParseDuration(r.PathValue("by"))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		skew.Store(int64(by))
	})
	mux.HandleFunc("GET /runtime", func(w http.ResponseWriter, _ *http.Request) {
		runtime.GC()
		runtime.GC() // pools take two to empty
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		_ = json.NewEncoder(w).Encode(Runtime{runtime.NumGoroutine(), int64(memory.HeapAlloc)}) // the caller sees a failure
	})
	mux.HandleFunc("GET /goroutines", func(w http.ResponseWriter, _ *http.Request) {
		_ = pprof.Lookup("goroutine").WriteTo(w, 1) // likewise
	})
	log.Fatal(http.ListenAndServe(Addr, mux))
}
