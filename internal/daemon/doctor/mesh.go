package doctor

import (
	"fmt"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/sublayer"
)

// minDelivery is the share of beacons under which a link costs more than two hops.
const minDelivery = 0.5

var openPort = fmt.Sprintf("accept UDP port %d from the mesh interfaces; on OpenWrt, add to /etc/config/firewall a rule with "+
	"src '*', proto 'udp', dest_port '%[1]d' and target 'ACCEPT', and `service firewall reload`", sublayer.Port)

func interfaces(f *Facts) (findings []Finding) {
	switch {
	case len(f.Status.Setup.MeshInterfaces) == 0:
		return found(Warn, "set mesh-interface to auto, or to the mesh radio's name", "none is set, so the router works alone")
	case !f.Status.Setup.HasKey:
		return skip("none is used without a key")
	}
	for _, i := range f.Status.Interfaces {
		verdict := Warn
		if f.alone() {
			verdict = Fail
		}
		switch {
		case i.Role != api.RoleMesh:
		case !i.InUse:
			findings = append(findings, found(verdict, "bring it up with IPv6 on (`wifi status`, `ip link`), or correct mesh-interface", "%s: %s", i.Name, i.Trouble)...)
		case i.Trouble != "":
			findings = append(findings, found(Warn, "a mesh interface needs IPv6 on (sysctl disable_ipv6=0), an MTU of 1500, and CAP_NET_RAW to overhear",
				"%s: %s", i.Name, i.Trouble)...)
		default:
			findings = append(findings, ok("%s is in use", i.Name)...)
		}
	}
	return findings
}

// firewall goes by what arrives, so it holds for nftables and iptables alike.
func firewall(f *Facts) []Finding {
	switch {
	case f.alone():
		return skip(noInterface)
	case f.Status.Mesh.Neighbours > 0, f.Air != nil && f.Air.Delivered > 0:
		return ok("other routers' frames reach the daemon")
	case f.Air == nil:
		return skip("with no neighbour, this can be told only on the router itself, as root")
	case f.Air.Heard > 0:
		return found(Fail, openPort, "%d frames came in on the mesh interfaces, but none reached the daemon", f.Air.Heard)
	}
	return skip("no other router was heard, so there was nothing to block")
}

func neighbours(f *Facts) []Finding {
	s := &f.Status
	stations := 0
	for _, r := range f.radios() {
		stations += len(r.Stations)
	}
	onlyWrongKeys := wrongKey(s.Frames) > 0 && s.Frames.Received == 0
	firewalled := f.Air != nil && f.Air.Heard > 0 && f.Air.Delivered == 0
	switch {
	case f.alone():
		return skip(noInterface)
	case s.Mesh.Neighbours > 0:
		return linkQuality(f)
	case s.Frames.OtherVersion > 0:
		return found(Fail, "install the same release of Earshot on all routers", "none, but routers that speak another version are heard")
	case onlyWrongKeys, firewalled:
		return found(Fail, "correct the key or the firewall, above", "none, though other routers are in earshot")
	case f.Air != nil && f.Air.Delivered > 0:
		return found(Fail, "run `earshot doctor` next door: its firewall may drop our frames", "none: other routers are heard, but they do not answer")
	case stations > 0:
		return found(Warn, "start Earshot on them, and run `earshot doctor` there", "none, though the radios have links to %d stations", stations)
	}
	return found(Warn, "start Earshot on a router in range, and check that its channel and mesh id are the same", "none is in earshot")
}

func linkQuality(f *Facts) []Finding {
	for _, p := range f.Peers {
		if slices.ContainsFunc(p.Links, func(l api.Link) bool { return l.Delivery >= minDelivery }) {
			return ok("%d next door, and %d routers on the map", f.Status.Mesh.Neighbours, f.Status.Mesh.Routers)
		}
	}
	return found(Warn, "aim the antennas, or try another channel; `earshot peers` shows each link", "every link loses over half of its beacons")
}
