package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A Family is the version of IP that a mesh's routing carries.
type Family string

// The families.
const (
	IPv4 Family = "IPv4"
	IPv6 Family = "IPv6"
)

// routerAddr6 is fd47::1 for router 0, and so on.
func routerAddr6(router int) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfd, 0x47, 15: byte(router + 1)})
}

// StartBabel gives each router an Addr of one family, and a real babeld that
// routes it. The routes take a few seconds to appear. It is in place of
// Config.IPRoutes, and babeld logs to the router's LogFile.
func (m *Mesh) StartBabel(family Family) error {
	if m.cfg.IPRoutes {
		return errors.New("this mesh has fixed routes already")
	}
	// Debian keeps the sbin folders off an ordinary user's PATH.
	babeld, err := exec.LookPath("babeld")
	if err != nil {
		babeld, err = exec.LookPath("/usr/sbin/babeld")
	}
	if err != nil {
		return errors.New("babeld is not installed")
	}
	for _, r := range m.Routers {
		r.Addr = routerAddr(r.Index)
		if family == IPv6 {
			r.Addr = routerAddr6(r.Index)
		}
		if err := errors.Join(r.Do(r.addAddr), r.startBabel(babeld)); err != nil {
			return fmt.Errorf("%s: start babeld: %w", r.Name, err)
		}
	}
	return nil
}

func (r *Router) addAddr() error {
	link, err := netlink.LinkByName(MeshInterface)
	if err != nil {
		return err
	}
	return errors.Join(
		sysctl(map[string]string{"ipv4/conf/all/send_redirects": "0", "ipv4/conf/mesh0/send_redirects": "0"}),
		netlink.AddrAdd(link, &netlink.Addr{IPNet: ipNet(r.Addr, r.Addr.BitLen()), Flags: unix.IFA_F_NODAD}),
	)
}

func (r *Router) startBabel(babeld string) error {
	log, err := os.OpenFile(r.LogFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	// Its files are all in the router's own folder: it deletes its state file as
	// it starts. Its hellos are 8 times as frequent as by default.
	base := filepath.Join(filepath.Dir(r.LogFile), "babeld")
	if err := os.WriteFile(base+".conf", []byte("interface "+MeshInterface+" type wireless hello-interval 0.5\n"), 0o600); err != nil {
		return err
	}
	cmd := exec.Command(babeld, "-c", base+".conf", "-I", base+".pid", "-S", base+".state")
	cmd.Stdout, cmd.Stderr = log, log
	_, err = r.Spawn(cmd)
	return err
}
