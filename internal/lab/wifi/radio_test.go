package wifi

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	multicastRate         = 24         // Mbit/s
	channel, otherChannel = 2412, 2462 // MHz
)

// A setup says how radios form a mesh.
type setup struct {
	routers int
	// line lets each radio peer only with the one before and the one after.
	line bool
	// even holds every link to one bit rate. Rate control makes some ten times as
	// fast as others, and the best way to a neighbour may then be through a third.
	even bool
	// forwarding is mesh_fwding, and batman puts bat0 on top.
	forwarding, batman bool
}

// A router is a namespace with a radio, mesh0.
type router struct {
	*lab.Namespace
	t       *testing.T
	name    string
	mac     net.HardwareAddr
	keyFile string
	dataDir string
	daemon  *lab.Process
}

// radiosUsed is also the number of the next free one.
var radiosUsed int

// newMesh returns when the radios have peered. No daemon runs yet.
func newMesh(t *testing.T, s setup) []*router {
	if os.Getenv("WIFI_GUEST") == "" {
		t.Skip("this runs in QEMU: use `make test-wifi`")
	}
	keyFile := filepath.Join(t.TempDir(), "mesh.key")
	labtest.Must(t, os.WriteFile(keyFile, []byte(sublayer.NewKey().Text()), 0o600))

	var routers []*router
	for i := range s.routers {
		r := newRouter(t, fmt.Sprint("r", i), keyFile)
		r.mac = r.addRadio("mesh0", channel, s.forwarding)
		if s.even {
			r.run("iw dev mesh0 set bitrates ht-mcs-2.4 1")
		}
		routers = append(routers, r)
	}
	for i, r := range routers {
		for j, other := range routers {
			if s.line && max(i-j, j-i) > 1 {
				labtest.Await(t, r.name+" hears "+other.name, func() error {
					return r.try("iw dev mesh0 station set %v plink_action block", other.mac)
				})
			}
		}
	}
	for i, r := range routers {
		for j, other := range routers {
			inRange := !s.line || max(i-j, j-i) == 1
			if i != j && inRange {
				r.awaitOutput("ESTAB", "iw dev mesh0 station get %v", other.mac)
			}
		}
	}
	if s.batman {
		stackBatman(routers)
	}
	return routers
}

func newRouter(t *testing.T, name, keyFile string) *router {
	ns, err := lab.NewNamespace()
	labtest.Must(t, err)
	t.Cleanup(func() { ns.Close() })
	return &router{Namespace: ns, t: t, name: name, keyFile: keyFile, dataDir: t.TempDir()}
}

// addRadio takes a free radio, and makes it a mesh point.
func (r *router) addRadio(device string, mhz int, forwarding bool) net.HardwareAddr {
	n := radiosUsed
	radiosUsed++
	mac := net.HardwareAddr{2, 0, 0, 0x47, 0, byte(n)}
	labtest.Must(r.t, host("iw phy#%d set netns name %s", n, r.Path()))
	r.run("iw dev wlan%d del", n)
	r.run("iw phy#%d interface add %s type mp", n, device)
	labtest.Must(r.t, r.Sysctl("ipv6/conf/"+device+"/accept_dad", "0"))
	// The MTU leaves room for batman-adv's header.
	r.run("ip link set %s address %v mtu 1560 up", device, mac)
	r.t.Cleanup(func() { r.run("ip link set %s down", device) })
	r.run("iw dev %s mesh join test freq %d HT20 mcast-rate %d mesh_fwding=%d", device, mhz, multicastRate, map[bool]int{true: 1}[forwarding])
	return mac
}

// stackBatman returns when every router has a route to every other.
func stackBatman(routers []*router) {
	for _, r := range routers {
		r.run("ip link add bat0 type batadv")
		labtest.Must(r.t, r.Sysctl("ipv6/conf/bat0/accept_dad", "0"))
		r.run("ip link set mesh0 master bat0")
		r.run("ip link set bat0 up")
	}
	for _, r := range routers {
		for _, other := range routers {
			if other != r {
				r.awaitOutput("* "+other.mac.String(), "batctl meshif bat0 originators -n")
			}
		}
	}
}

// stationRate is what iw says of the rate to another router, in Mbit/s.
func (r *router) stationRate(to *router) (rate float64) {
	_, after, _ := strings.Cut(r.run("iw dev mesh0 station get %v", to.mac), "tx bitrate:")
	_, err := fmt.Sscan(after, &rate)
	labtest.Must(r.t, err)
	return rate
}

// linkLocal returns the address of one of the router's devices.
func (r *router) linkLocal(device string) string {
	_, after, _ := strings.Cut(r.awaitOutput("inet6", "ip -6 address show dev %s scope link -tentative", device), "inet6 ")
	addr, _, _ := strings.Cut(after, "/")
	return addr
}
