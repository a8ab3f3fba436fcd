package upgrade_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// A stock is one of each thing that a router writes to its folder.
type stock struct {
	*router
	// source published the files that the router got from the mesh.
	source *router

	pinnedID, blockedID  string
	pinnedURL, cachedURL string
	capability           string
}

func (s *stock) name(kind string) string { return kind + "/" + s.Name }

func (m *mesh) stock(r, source *router) *stock {
	s := &stock{router: r, source: source}
	r.add(s.name("published"))
	r.add(s.name("removed"))
	r.run("rm", s.name("removed"))
	r.add(s.name("withdrawn"))
	r.run("withdraw", s.name("withdrawn"))

	ids := map[string]string{}
	for _, kind := range []string{"cached", "pinned name", "pinned id", "blocked name", "blocked id"} {
		ids[kind] = source.add(s.name(kind))
		r.keeps(s.name(kind), ids[kind])
	}
	s.pinnedID, s.blockedID = ids["pinned id"], ids["blocked id"]
	s.pinnedURL, s.cachedURL = m.site+"/pinned/"+r.Name, m.site+"/cached/"+r.Name
	r.run("pin", s.name("pinned name"))
	r.run("pin", s.pinnedID)
	r.run("pin", s.pinnedURL)
	r.get(s.cachedURL)
	r.run("block", s.name("blocked name"))
	r.run("block", s.blockedID)
	// With no share to spare, the loss of any router's shows.
	all := fmt.Sprint(len(m.routers))
	s.capability = r.run("vault", "put", save(m.t, s.name("private")), "--shares", all, "--need", all)
	return s
}

// state returns what a restart must not change.
func (s *stock) state() map[string]any {
	token, err := s.Token()
	labtest.Must(s.t, err)
	status := s.status()
	var pins api.Pins
	labtest.Must(s.t, s.GetJSON(s.t.Context(), "/api/v1/pins", &pins))
	return map[string]any{
		"id": status.Router.ID, "web key": status.Web.Key, "token": token, "shares": status.Vault.Shares,
		"pins": pins.Pins, "web pins": s.body("/api/v1/web/pins"), "blocklist": s.body("/api/v1/blocks"),
	}
}

// replace restarts the router as another version. It comes up out of the others'
// reach, so that all that it then serves is from its own folder.
func (m *mesh) replace(s *stock, v version) {
	t := m.t
	t.Logf("%s changes to the %s version", s.Name, v)
	state, copies := s.state(), s.copies()
	labtest.Must(t, s.Stop())
	s.commands = v
	s.run("check", "--data-dir", s.DataDir)
	m.Radio.Partition(s.Index)
	s.start(v)

	for what, now := range s.state() {
		if what == "pins" && v == old {
			// The release knows no pushed copies, and lists them as further pins by id.
			pushed := func(p api.Pin) bool { return p.Name == "" && !slices.Contains(state[what].([]api.Pin), p) }
			now = slices.DeleteFunc(now.([]api.Pin), pushed)
		}
		if !reflect.DeepEqual(now, state[what]) {
			t.Errorf("%s had the %s %v, and has %v", s.Name, what, state[what], now)
		}
	}
	now := s.copies()
	for id, was := range copies {
		// A keeper may yet change a copy's class.
		if c := now[id]; was.Complete && (!c.Complete || c.Pinned != was.Pinned || c.Via != was.Via) {
			t.Errorf("%s had the copy %+v, and has %+v", s.Name, was, c)
		}
	}
	for _, target := range []string{s.name("published"), s.name("cached"), s.name("pinned name"), s.pinnedURL, s.cachedURL} {
		s.get(target)
	}
	s.reads(s.name("pinned id"), "get", s.pinnedID)
	s.fails(refused, "get", s.name("blocked name"))
	s.fails(refused, "get", s.blockedID)
	s.fails(notFound, "get", s.name("removed"))
	s.fails(notFound, "get", s.name("withdrawn"))
	s.run("check")

	m.Radio.RestoreLinks()
	m.awaitMaps()
	s.reads(s.name("private"), "vault", "get", s.capability)
	s.source.get(s.name("published"))
	fresh := s.name(fmt.Sprint("after the change to ", v))
	s.add(fresh)
	s.source.get(fresh)
}

// useUp shows that the running version can also change what the other one wrote.
func (s *stock) useUp() {
	pinned := s.name("pinned name")
	next := s.source.run("add", save(s.t, pinned+" again"), "--name", pinned)
	s.reads(pinned+" again", "get", pinned)
	s.await("the pin to move", func() bool { return s.copies()[next].Pinned })
	for _, target := range []string{pinned, s.pinnedID, s.pinnedURL} {
		s.run("unpin", target)
	}
	if c := s.copies(); c[next].Pinned || c[s.pinnedID].Pinned {
		s.t.Errorf("%s still pins %+v or %+v", s.Name, c[next], c[s.pinnedID])
	}
	s.run("unblock", s.name("blocked name"))
	s.run("unblock", s.blockedID)
	s.get(s.name("blocked name"))
	s.get(s.name("blocked id"))
	amended := s.name("private") + " again"
	s.run("vault", "update", s.capability, save(s.t, amended))
	s.reads(amended, "vault", "get", s.capability)
	s.run("check")
}

func TestRoutersAreUpgradedOneAtATime(t *testing.T) {
	t.Parallel()
	m := startMesh(t, lab.Config{Flags: []string{"--name-ttr-max", "1s"}}, old, old, old, old)

	// The last router is off while a file that it holds is withdrawn. It can then hear
	// of that only from lists that the release wrote, and that the new daemons read.
	owner, sleeper := m.routers[0], m.routers[3]
	regretted := owner.add("regretted")
	sleeper.keeps("regretted", regretted)
	labtest.Must(t, sleeper.Stop())
	m.routers = m.routers[:3]
	m.awaitMaps()
	owner.run("withdraw", "regretted")

	var stocks []*stock
	for i, r := range m.routers {
		stocks = append(stocks, m.stock(r, m.routers[(i+1)%len(m.routers)]))
	}
	for _, s := range stocks {
		m.replace(s, current)
	}
	// No format has changed, so an operator can also go back.
	m.replace(stocks[1], old)
	labtest.Must(t, stocks[1].Stop())
	stocks[1].start(current)

	sleeper.start(current)
	m.awaitMaps()
	sleeper.await("the withdrawn copy to go", func() bool { return sleeper.copies()[regretted].ID == "" })
	for _, s := range stocks {
		s.useUp()
	}
}
