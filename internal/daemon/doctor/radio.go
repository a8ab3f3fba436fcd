package doctor

import (
	"slices"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/sublayer"
)

// minMulticast is the rate, in Mbit/s, under which a broadcast seldom pays.
const minMulticast = 12

// radios returns those under the mesh interfaces.
func (f *Facts) radios() []board.Radio {
	return slices.DeleteFunc(slices.Clone(f.Status.Board.Radios), func(r board.Radio) bool {
		return !slices.ContainsFunc(f.mesh(), func(i api.Interface) bool { return i.Radio == r.Interface })
	})
}

func meshForwarding(f *Facts) (findings []Finding) {
	for _, r := range f.radios() {
		if !r.MeshForwarding {
			findings = append(findings, ok("%s has it off", r.Interface)...)
			continue
		}
		findings = append(findings, found(Warn, "if babeld, batman-adv or olsrd routes this mesh, set `option mesh_fwding '0'` in "+
			"/etc/config/wireless on every router; if 802.11s routes it, leave it on, and overhear with a monitor",
			"%s has it on: every router would repeat a broadcast, so no data is broadcast", r.Interface)...)
	}
	if findings == nil {
		return skip("no radio is in use")
	}
	return findings
}

func multicast(f *Facts) (findings []Finding) {
	for _, i := range f.mesh() {
		told := slices.ContainsFunc(f.radios(), func(r board.Radio) bool { return r.Interface == i.Radio && r.MulticastRate > 0 })
		switch {
		case i.Flooded || f.Status.Router.Forwarding == sublayer.Unicast.String():
			findings = append(findings, skip("no data is broadcast on %s", i.Name)...)
		case i.MulticastRate < minMulticast:
			findings = append(findings, found(Warn, "set `option mcast_rate '12000'` in /etc/config/wireless on every router "+
				"(elsewhere, `iw ... mesh join ... mcast-rate 12` and multicast-rate); links too weak for that will drop out",
				"%s broadcasts at %g Mbit/s, which takes much airtime", i.Name, i.MulticastRate)...)
		case told:
			findings = append(findings, ok("%s broadcasts at %g Mbit/s", i.Name, i.MulticastRate)...)
		default:
			findings = append(findings, skip("%s does not tell its rate; make sure that multicast-rate, %g Mbit/s, is true", i.Name, i.MulticastRate)...)
		}
	}
	if findings == nil {
		return skip(noInterface)
	}
	return findings
}

func overhearing(f *Facts) (findings []Finding) {
	if f.alone() {
		return skip(noInterface)
	}
	for _, i := range f.Status.Interfaces {
		hasOverheard := i.Capture != nil && i.Capture.Datagrams > 0
		if i.Role == api.RoleMonitor || hasOverheard {
			findings = append(findings, capture(f, i)...)
		}
	}
	broadcasts := f.Status.Router.Forwarding != sublayer.Unicast.String() &&
		slices.ContainsFunc(f.mesh(), func(i api.Interface) bool { return !i.Flooded })
	switch overheard := f.Status.Frames.Overheard; {
	case findings != nil:
		return findings
	case overheard > 0:
		return ok("%d broadcast frames were overheard; with no monitor, unicast is not", overheard)
	case !broadcasts:
		return found(Warn, "set monitor-interface to auto", "nothing can be overheard: data is not broadcast here, and there is no monitor")
	}
	return skip("nothing has been broadcast in earshot yet; set monitor-interface to auto to overhear unicast too")
}

func capture(f *Facts, i api.Interface) []Finding {
	const tolerable = 10 // one frame in so many may be lost
	switch c := i.Capture; {
	case c == nil:
		return found(Fail, "a monitor needs CAP_NET_RAW, to be added CAP_NET_ADMIN, and a driver that allows one beside a mesh point (`iw phy`); "+
			"or else unset monitor-interface", "%s: %s", i.Name, i.Trouble)
	case c.Overrun*tolerable > c.Frames:
		return found(Warn, "the CPU cannot keep up: relieve it, or unset monitor-interface", "%s missed %d frames, and read %d", i.Name, c.Overrun, c.Frames)
	case c.Malformed*tolerable > c.Frames:
		return found(Warn, "the signal is weak, or the driver cuts frames short: look with `earshot sniff`", "%d of %d frames on %s were damaged", c.Malformed, c.Frames, i.Name)
	case c.Datagrams > 0:
		return ok("%s has overheard %d datagrams between other routers", i.Name, c.Datagrams)
	case f.Status.Mesh.Routers < 3:
		return skip("%s is listening, but it takes two other routers to overhear", i.Name)
	}
	return found(Warn, "move a file between two other routers, one of them next door, and ask again; if still nothing, the mesh is encrypted "+
		"or the driver hides others' frames: unset monitor-interface, so that neighbours broadcast for this router", "%s has overheard nothing yet", i.Name)
}
