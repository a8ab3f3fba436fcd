package sniff

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/gopacket/gopacket/layers"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// inNamespace reports whether t has a network namespace of its own. If not, it
// has run t again in one, and the caller is done.
func inNamespace(t *testing.T) bool {
	const marker = "SNIFF_TEST_IN_NAMESPACE"
	if os.Getenv(marker) != "" {
		return true
	}
	if err := unix.Access("/dev/net/tun", unix.R_OK|unix.W_OK); err != nil {
		t.Skipf("needs /dev/net/tun: %v", err)
	}
	var out strings.Builder
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m", "-test.v")
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), marker+"=1"), &out, &out
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
	}
	if err := cmd.Start(); err != nil {
		t.Skipf("needs root or user namespaces: %v", err)
	}
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	if strings.Contains(out.String(), "--- SKIP") {
		t.Skip(&out)
	}
	return false
}

// A tap is an interface that hears what the test sends.
type tap struct {
	name string
	fd   int
	link netlink.Link
}

func newTap(t *testing.T, link layers.LinkType) tap {
	fd := must(unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0))
	t.Cleanup(func() { unix.Close(fd) })
	request := must(unix.NewIfreq("tap%d"))
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	must(0, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	p := tap{request.Name(), fd, must(netlink.LinkByName(request.Name()))}
	must(0, netlink.LinkSetHardwareAddr(p.link, bystander))
	hardware := map[layers.LinkType]int{
		ether: unix.ARPHRD_ETHER, monitor: unix.ARPHRD_IEEE80211_RADIOTAP, layers.LinkTypePPP: unix.ARPHRD_PPP,
	}
	must(0, unix.IoctlSetInt(fd, unix.TUNSETLINK, hardware[link]))
	must(0, netlink.LinkSetUp(p.link))
	return p
}

func (p tap) send(frame []byte) { must(unix.Write(p.fd, frame)) }

func (p tap) listen(t *testing.T, o Options) *Source {
	s := must(Listen(p.name, o))
	t.Cleanup(func() { s.Close() })
	return s
}
