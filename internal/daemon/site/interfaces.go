package site

import (
	"slices"

	"github.com/earshot-mesh/earshot/board"
)

const (
	batman = "batadv"
	bridge = "bridge"
	// maxDepth bounds a walk down stacked devices. It is the kernel's MAX_NEST_DEV.
	maxDepth = 8
)

// wires are the kinds of device that are cables. Tunnels are left out, since their
// traffic may cross a metered line.
var wires = []string{"device", "dsa", "veth"}

// A MeshInterface is a device on which to look for neighbours.
type MeshInterface struct {
	board.Device
	// Radios are those that carry its frames. Only a bridge has more than one.
	Radios []board.Radio
	// Flooded is set if a group frame sent on it travels further than one hop.
	Flooded bool
}

// MeshInterfaces returns the devices that the names stand for, and the names that
// stand for none.
//
// batman-adv makes a whole mesh look like one link, and floods its group frames.
// So its device, and whatever lies on top, stands for the devices under it.
func MeshInterfaces(up []board.Device, names []string) (chosen []MeshInterface, missing []string) {
	s := stack(up)
	for _, name := range names {
		var found []board.Device
		for _, d := range s {
			picked := name == Auto && s.carriesMesh(d)
			if d.Name == name || picked {
				found = append(found, s.resolve(d, maxDepth)...)
			}
		}
		if len(found) == 0 {
			missing = append(missing, name)
		}
		for _, d := range found {
			if !slices.ContainsFunc(chosen, func(m MeshInterface) bool { return m.Index == d.Index }) {
				chosen = append(chosen, s.describe(d))
			}
		}
	}
	return chosen, missing
}

// A stack is the devices that are up.
type stack []board.Device

func (s stack) device(index int) board.Device {
	if i := slices.IndexFunc(s, func(d board.Device) bool { return d.Index == index }); i >= 0 {
		return s[i]
	}
	return board.Device{}
}

// below returns the devices on which d lies directly.
func (s stack) below(d board.Device) []board.Device {
	return slices.DeleteFunc(slices.Clone(s), func(other board.Device) bool { return other.Master != d.Index && other.Index != d.Parent })
}

// descend returns d and all that it lies on.
func (s stack) descend(d board.Device, depth int) []board.Device {
	all := []board.Device{d}
	if depth > 0 {
		for _, lower := range s.below(d) {
			all = append(all, s.descend(lower, depth-1)...)
		}
	}
	return all
}

func (s stack) carriesMesh(d board.Device) bool {
	if d.Radio != nil && d.Radio.Meshes() {
		return true
	}
	all := s.descend(d, maxDepth)
	bottom := all[len(all)-1]
	if bottom.Radio != nil && bottom.Radio.Meshes() {
		return false // the radio itself is taken
	}
	return s.device(d.Master).Kind == batman && slices.Contains(wires, bottom.Kind)
}

// resolve returns what to use in place of d.
func (s stack) resolve(d board.Device, depth int) (use []board.Device) {
	if master := s.device(d.Master); master.Kind == bridge {
		d = master // a bridge takes all that its ports receive
	}
	batmanDevices := slices.DeleteFunc(s.descend(d, maxDepth), func(lower board.Device) bool { return lower.Kind != batman })
	if len(batmanDevices) == 0 {
		return []board.Device{d}
	}
	for _, b := range batmanDevices {
		for _, lower := range s.below(b) {
			// LibreMesh gives batman-adv a VLAN. Take the radio under it, since that is
			// what Auto picks on the neighbours.
			if parent := s.device(lower.Parent); parent.Radio != nil {
				lower = parent
			}
			if depth > 0 {
				use = append(use, s.resolve(lower, depth-1)...)
			}
		}
	}
	return use
}

func (s stack) describe(d board.Device) MeshInterface {
	m := MeshInterface{Device: d}
	for _, lower := range s.descend(d, maxDepth) {
		// A bridge repeats group frames to all its ports, people's access points among them.
		if lower.Kind == bridge && len(s.below(lower)) > 1 {
			m.Flooded = true
		}
		r := lower.Radio
		if r == nil {
			continue
		}
		// A radio in another mode counts only if it was named, itself or by its VLAN.
		if r.Meshes() || lower.Index == d.Index || lower.Index == d.Parent {
			m.Radios = append(m.Radios, *r)
			m.Flooded = m.Flooded || r.MeshForwarding
		}
	}
	return m
}
