package upgrade_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
)

// Every hop joins two versions, and each version takes its turn as the gateway and
// as the manager.
func TestOldAndNewRoutersWorkTogether(t *testing.T) {
	for forwarding, versions := range map[string][]version{
		"broadcast": {old, current, old, current, old},
		"unicast":   {current, old, current, old, current},
	} {
		t.Run(fmt.Sprint(versions[0], " gateway"), func(t *testing.T) {
			t.Parallel()
			flags := []string{"--forwarding", forwarding, "--manager", "r0", "--period", "2s", "--name-ttr-max", "1s"}
			m := startMesh(t, lab.Config{Flags: flags, Monitors: forwarding == "unicast"}, versions...)
			m.shareNames()
			m.shareWeb()
			for _, pair := range [][2]*router{{m.routers[0], m.routers[3]}, {m.routers[3], m.routers[0]}} {
				followAndWithdraw(pair[0], pair[1])
				m.shareVault(pair[0], pair[1])
			}
			for _, r := range m.routers {
				s := r.status()
				if s.Frames.Malformed+s.Frames.OtherVersion > 0 || s.Transfers.ChunksCorrupt > 0 || s.Transfers.Dropped > 0 {
					t.Errorf("%s did not understand a neighbour: %+v, %+v", r.Name, s.Frames, s.Transfers)
				}
				r.run("check")
			}
		})
	}
}

// shareNames sends a file of its own from every router to every other, so that none
// can come from a cache on the way.
func (m *mesh) shareNames() {
	var names []string
	for _, from := range m.routers {
		for _, to := range m.routers {
			if from != to {
				name := from.Name + "/" + to.Name
				names = append(names, name)
				from.add(name)
				to.get(name)
			}
		}
	}
	for i, r := range m.routers {
		r.await("a list of all names", func() bool { return strings.Count(r.run("ls", "--json"), `"name"`) == len(names) })
		isRelay := i > 0 && i < len(m.routers)-1
		if isRelay && r.status().Transfers.SegmentsRelayed == 0 {
			m.t.Errorf("%s relayed nothing", r.Name)
		}
	}
}

// shareWeb has each router fetch a page, which the others then get from the mesh.
func (m *mesh) shareWeb() {
	for _, first := range m.routers {
		url := m.site + "/" + first.Name
		first.get(url)
		for _, r := range m.routers {
			r.get(url)
		}
	}
}

func followAndWithdraw(owner, reader *router) {
	name := "news/" + owner.Name
	first := owner.add(name)
	reader.get(name)
	reader.fails(conflict, "add", save(reader.t, "forgery"), "--name", name)

	reader.run("pin", name)
	second := owner.run("add", save(owner.t, name+" again"), "--name", name)
	reader.reads(name+" again", "get", name)
	reader.await("the pin to move", func() bool { c := reader.copies(); return c[second].Pinned && !c[first].Pinned })
	reader.run("unpin", name)

	owner.run("withdraw", name)
	reader.await("the copy to go", func() bool { return reader.copies()[second].ID == "" })
	reader.fails(notFound, "get", name)
}

// shareVault needs four shares of five, so every read takes some from each version.
func (m *mesh) shareVault(writer, other *router) {
	label := "private to " + writer.Name
	capability := writer.run("vault", "put", save(m.t, label), "--shares", "5", "--need", "4")
	other.reads(label, "vault", "get", writer.run("vault", "read-only", capability))
	other.run("vault", "update", capability, save(m.t, label+" again"))
	writer.reads(label+" again", "vault", "get", capability)
	other.run("vault", "rm", capability)
	writer.fails(notFound, "vault", "get", capability)
}
