package page

import (
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// frameBytes is about how much of a file a full frame carries.
const frameBytes = 1300

// A Meter keeps a day's history of what a router's clients were given.
type Meter struct {
	recall  func(name string) (library.File, bool)
	store   *meshcache.Store
	meshMap func() *routing.Map
	status  func() api.Status
	log     *slog.Logger

	mu      sync.Mutex
	history history
	// here and mesh count requests for published files. The proxy counts its own.
	here, mesh int64
	// uncached is what the answers would have cost with no cache, in bytes times hops.
	// saved is the furthest that it has ever been ahead of the real cost, so that the
	// history never falls. airtime is saved, as time on the air.
	uncached, saved int64
	airtime         time.Duration
}

// NewMeter returns a Meter whose history starts now.
func NewMeter(recall func(name string) (library.File, bool), store *meshcache.Store, meshMap func() *routing.Map,
	status func() api.Status, log *slog.Logger,
) *Meter {
	m := &Meter{recall: recall, store: store, meshMap: meshMap, status: status, log: log}
	m.history.add(api.Activity{})
	return m
}

// Front counts the answers that next gives. It goes by their headers, so that
// the bytes pass through nothing more.
func (m *Meter) Front(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path := r.URL.Path
		switch {
		case r.Method != http.MethodGet:
			next.ServeHTTP(w, r)
		case forProxy(r) || strings.HasPrefix(path, "/mirror/"):
			next.ServeHTTP(w, r)
			if s := strings.Join(w.Header()["Cache-Status"], ","); strings.Contains(s, "; hit") || strings.HasSuffix(s, "; stored") {
				m.delivered(w, gatewayHops(m.meshMap()))
			}
		case strings.HasPrefix(path, "/files/") || strings.HasPrefix(path, "/content/"):
			m.serveFile(w, r, next)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (m *Meter) serveFile(w http.ResponseWriter, r *http.Request, next http.Handler) {
	f := m.known(r.URL.Path)
	before, err := local.Copy(m.store, f.ID)
	if err != nil {
		m.log.Debug("cannot tell whether a request is a local hit", "error", err)
	}
	defer func() { // a download that breaks off is a request too
		etag := strings.Trim(w.Header().Get("Etag"), `"`)
		m.mu.Lock()
		defer m.mu.Unlock()
		if before.Complete && etag == f.ID.String() {
			m.here++
		} else if etag != "" {
			m.mesh++
		}
	}()
	next.ServeHTTP(w, r)
	publisher := f.Publisher
	if publisher == 0 {
		publisher = m.known(r.URL.Path).Publisher
	}
	if w.Header().Get("Etag") != "" {
		mesh := m.meshMap()
		hops, _, _ := mesh.Distance(mesh.Self(), publisher)
		m.delivered(w, hops)
	}
}

// known returns as much of a path's file as can be told without asking the mesh.
func (m *Meter) known(path string) api.File {
	name, named := strings.CutPrefix(path, "/files/")
	if !named {
		id, _ := content.ParseID(strings.TrimPrefix(path, "/content/")) // nobody holds a bad id
		return api.File{ID: id}
	}
	if f, fresh := m.recall(name); fresh {
		return f.File
	}
	stored, err := local.Record(m.store, names.KeyPrefix+norm.NFC.String(name))
	if err != nil {
		m.log.Debug("cannot read a stored name", "error", err)
		return api.File{}
	}
	r, err := directory.Signed(stored.Body).Decode()
	if err != nil {
		return api.File{}
	}
	return api.File{ID: r.File, Publisher: identity.RouterID(r.Signer)}
}

// delivered notes an answer that, with no cache, would have come that many hops.
// One that breaks off ends in a panic, and never gets here.
func (m *Meter) delivered(w http.ResponseWriter, hops int) {
	if size, err := strconv.ParseInt(w.Header().Get("Content-Length"), 10, 64); err == nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.uncached += size * int64(hops)
	}
}

// Sample ends a minute of the history.
func (m *Meter) Sample() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.history.add(m.total())
}

// History returns the latest steps, of that many samples each.
func (m *Meter) History(step int) api.History {
	m.mu.Lock()
	defer m.mu.Unlock()
	return api.History{StepSeconds: step * int(SampleEvery.Seconds()), Steps: m.history.steps(step, m.total())}
}

func (m *Meter) total() api.Activity {
	s := m.status()
	if gain := m.uncached - int64(s.Transfers.ChunkHops)*content.ChunkSize - m.saved; gain > 0 {
		m.saved += gain
		m.airtime += time.Duration(float64(hopCost(m.meshMap())) * float64(gain) / frameBytes)
	}
	return api.Activity{
		Here: m.here + s.Web.LocalHits, Mesh: m.mesh + s.Web.MeshHits + s.Web.GatewayHits + s.Web.StaleHits,
		Internet:    s.Web.Misses + s.Web.Validated + s.Web.Passes,
		UplinkSaved: s.Web.SavedBytes, AirtimeSaved: m.airtime.Microseconds(),
	}
}

// hopCost is a full frame's airtime on the mean hop of this router's routes.
func hopCost(m *routing.Map) time.Duration {
	var hops int
	var cost time.Duration
	for _, r := range m.Routers() {
		h, c, _ := m.Distance(m.Self(), r.ID)
		hops, cost = hops+h, cost+c
	}
	return cost / time.Duration(max(hops, 1))
}

// gatewayHops is the distance to the nearest gateway, or 0 if there is none.
func gatewayHops(m *routing.Map) int {
	least := -1
	for _, r := range m.Routers() {
		if !r.Profile.Gateway {
			continue
		}
		if hops, _, _ := m.Distance(m.Self(), r.ID); least < 0 || hops < least {
			least = hops
		}
	}
	return max(least, 0)
}
