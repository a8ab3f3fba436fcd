package lab_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

const testPort = 9999

func get(t testing.TB, client *http.Client, url string) []byte {
	t.Helper()
	resp, err := client.Get(url)
	labtest.Must(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	labtest.Must(t, err)
	return body
}

// serveNoise serves so many random bytes at the origin.
func serveNoise(t testing.TB, mesh *lab.Mesh, size int) (url string, file []byte) {
	file = make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(file)
	return labtest.ServeOrigin(t, mesh, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(file)
	})), file
}

func listenUDP(t *testing.T, r *lab.Router) net.PacketConn {
	conn, err := r.ListenPacket("udp6", netip.AddrPortFrom(netip.IPv6Unspecified(), testPort).String())
	labtest.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	labtest.Must(t, conn.SetDeadline(time.Now().Add(labtest.Timeout)))
	return conn
}

func sendUDP(t *testing.T, from *lab.Router, to netip.Addr, text string) {
	conn, err := from.Dial(t.Context(), "udp6", netip.AddrPortFrom(to, testPort).String())
	labtest.Must(t, err)
	defer conn.Close()
	_, err = conn.Write([]byte(text))
	labtest.Must(t, err)
}

func wantDatagram(t *testing.T, conn net.PacketConn, want string) {
	t.Helper()
	buf := make([]byte, radio.MTU)
	if n, _, err := conn.ReadFrom(buf); string(buf[:n]) != want {
		t.Fatalf("got %q, %v, want %q", buf[:n], err, want)
	}
}

func TestOnlyNeighboursHear(t *testing.T) {
	r := newMesh(t, "line:3", 0, lab.Config{}).Routers
	middle, far := listenUDP(t, r[1]), listenUDP(t, r[2])
	allNodes := netip.IPv6LinkLocalAllNodes().WithZone(lab.MeshInterface)

	sendUDP(t, r[0], allNodes, "first")
	wantDatagram(t, middle, "first")
	sendUDP(t, r[1], r[2].LinkLocal, "second")
	wantDatagram(t, far, "second")
}

func TestDenseMeshPinsItsNeighbours(t *testing.T) {
	const routers = 24
	var edges [][2]int
	for a := range routers {
		for b := range a {
			edges = append(edges, [2]int{a, b})
		}
	}
	r := labtest.New(t, lab.Config{Topology: labtest.Edges(t, 0, edges...), IPRoutes: true, Daemon: self(t)}).Routers
	table, err := r[0].Exec(t.Context(), "ip", "neighbour")
	if n := bytes.Count(table, []byte("PERMANENT")); n != 2*(routers-1) {
		t.Errorf("%d permanent entries, %v", n, err)
	}
	conn := listenUDP(t, r[7])
	sendUDP(t, r[0], r[7].LinkLocal, "pinned")
	wantDatagram(t, conn, "pinned")
}

func TestAlteredDatagramPassesTheKernel(t *testing.T) {
	mesh := newMesh(t, "line:2", 0, lab.Config{})
	conn := listenUDP(t, mesh.Routers[1])
	seen := make(chan []byte, 1)
	hook := mesh.Radio.Add(radio.Rule{
		Match:   func(f radio.Frame) bool { port, _ := f.UDP(); return port == testPort },
		Limit:   1,
		Observe: func(f radio.Frame) { seen <- bytes.Clone(f.Data) },
		Alter:   radio.AlterUDP(func(payload []byte) []byte { return bytes.ToUpper(payload[:3]) }),
	})
	sendUDP(t, mesh.Routers[0], mesh.Routers[1].LinkLocal, "hello")
	wantDatagram(t, conn, "HEL")

	mesh.Radio.Inject(0, <-seen)
	wantDatagram(t, conn, "hello")
	if hook.Hits() != 1 {
		t.Errorf("%d hits", hook.Hits())
	}
}

func TestMonitorShowsUnicastBetweenOthers(t *testing.T) {
	r := newMesh(t, "line:3", 0, lab.Config{Monitors: true}).Routers
	var capture *os.File
	labtest.Must(t, r[0].Do(func() error {
		link, err := netlink.LinkByName(lab.MonitorInterface)
		if err != nil {
			return err
		}
		if kind := link.Attrs().EncapType; kind != "ieee802.11/radiotap" {
			t.Errorf("link type %s", kind)
		}
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		capture = os.NewFile(uintptr(fd), "capture")
		all := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
		return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: all, Ifindex: link.Attrs().Index})
	}))
	defer capture.Close()
	labtest.Must(t, capture.SetDeadline(time.Now().Add(labtest.Timeout)))

	sendUDP(t, r[1], r[2].LinkLocal, "not for r0")
	for buf := make([]byte, 2048); ; {
		n, err := capture.Read(buf)
		labtest.Must(t, err)
		if bytes.HasPrefix(buf, []byte{0, 0, 14, 0}) && bytes.HasSuffix(buf[:n], []byte("not for r0")) {
			return
		}
	}
}

func TestOriginIsReachedAcrossTheMesh(t *testing.T) {
	mesh := newMesh(t, "grid:3x2", 0.1, lab.Config{Origin: true})
	url, file := serveNoise(t, mesh, 128<<10)
	far := mesh.Routers[5]

	if !bytes.Equal(get(t, far.Client, url), file) {
		t.Error("the file changed on the way")
	}
	if n, err := mesh.Origin.UplinkBytes(); n < int64(len(file)) {
		t.Errorf("the uplink carried %d bytes, %v", n, err)
	}
	for r, sent := range mesh.Radio.Stats().Routers {
		if relay := r <= 2; relay != (sent.Bytes > int64(len(file))) {
			t.Errorf("r%d sent %d bytes, but the route is 0, 1, 2, 5", r, sent.Bytes)
		}
	}

	labtest.Must(t, mesh.Origin.SetUplink(false))
	link, err := mesh.Routers[lab.Gateway].Exec(t.Context(), "ip", "link", "show", lab.UplinkInterface)
	if !bytes.Contains(link, []byte("LOWERLAYERDOWN")) && !bytes.Contains(link, []byte("NO-CARRIER")) {
		t.Errorf("the cut uplink is %s, %v", link, err)
	}
	labtest.Must(t, mesh.Origin.SetUplink(true))
	if !bytes.Equal(get(t, far.Client, url), file) {
		t.Error("the file changed on the restored uplink")
	}
}

func TestNoWayOut(t *testing.T) {
	t.Setenv("https_proxy", "http://127.0.0.1:1")
	mesh := newMesh(t, "line:2", 0, lab.Config{Origin: true})
	host, err := net.Listen("tcp", "127.0.0.1:0")
	labtest.Must(t, err)
	defer host.Close()

	for ns, want := range map[*lab.Namespace][]string{
		mesh.Routers[0].Namespace: {"lo", "mesh0", "wan0"},
		mesh.Routers[1].Namespace: {"lo", "mesh0"},
		mesh.Origin.Namespace:     {"lo", "wan0"},
	} {
		var names []string
		labtest.Must(t, ns.Do(func() error {
			links, err := netlink.LinkList()
			for _, l := range links {
				// Some kernels put idle tunnel devices in every namespace.
				if l.Attrs().Flags&net.FlagUp != 0 {
					names = append(names, l.Attrs().Name)
				}
			}
			return err
		}))
		slices.Sort(names)
		if !slices.Equal(names, want) {
			t.Errorf("interfaces %v, want %v", names, want)
		}

		_, err := ns.Dial(t.Context(), "tcp", host.Addr().String())
		wantError(t, err, "connection refused")
		_, err = ns.Dial(t.Context(), "tcp", "origin.invalid:80")
		wantError(t, err, "no DNS")
		if env, err := ns.Exec(t.Context(), "env"); err != nil || strings.Contains(string(env), "https_proxy=") {
			t.Errorf("the host's proxy got in, or env failed: %v", err)
		}
	}
}
