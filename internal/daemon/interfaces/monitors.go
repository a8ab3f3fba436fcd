package interfaces

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
)

// monitorRetry spaces the attempts on one radio. Each is itself a change to the
// interfaces, and so prompts the next.
const monitorRetry = 10 * time.Second

// monitors finds the monitors that the settings name, and adds one beside each mesh
// radio if they say site.Auto.
type monitors struct {
	names []string
	log   *slog.Logger
	byPHY map[int]*monitor // by the number of the radio's hardware
}

// A monitor is the latest attempt to add one.
type monitor struct {
	added *board.Monitor
	tried time.Time
	err   error
}

// update returns the monitors that were named, and those added for site.Auto.
func (ms *monitors) update(up []board.Device, mesh []site.MeshInterface) (ports []port) {
	var phys []int
	for _, name := range ms.names {
		if name != site.Auto {
			ports = append(ports, monitorPort(up, name))
			continue
		}
		for _, m := range mesh {
			for _, r := range m.Radios {
				if !slices.Contains(phys, r.PHY) {
					phys = append(phys, r.PHY)
					ports = append(ports, ms.ensure(up, r))
				}
			}
		}
	}
	ms.keepOnly(phys)
	return ports
}

func monitorPort(up []board.Device, name string) port {
	i := slices.IndexFunc(up, func(d board.Device) bool { return d.Name == name })
	if i < 0 {
		return awaited(name, api.RoleMonitor)
	}
	return port{device: up[i].Interface, Interface: api.Interface{Name: name, Role: api.RoleMonitor, InUse: true}}
}

// ensure adds a monitor beside a radio, or adds it again: a restart of OpenWrt's
// Wi-Fi may remove it.
func (ms *monitors) ensure(up []board.Device, radio board.Radio) port {
	name := fmt.Sprint("earshot", radio.PHY)
	m, p := ms.byPHY[radio.PHY], monitorPort(up, name)
	if m == nil || m.needsAnotherTry(p) {
		m.remove(ms.log)
		m = &monitor{tried: time.Now()}
		ms.byPHY[radio.PHY] = m
		m.added, m.err = board.AddMonitor(radio.PHY, name)
		if m.err == nil {
			up, _ = board.Devices() // or else the next update finds it
		}
		p = monitorPort(up, name)
	}
	p.Radio = radio.Interface
	if m.err != nil {
		p.InUse, p.Trouble = false, m.err.Error()
	}
	return p
}

// keepOnly removes the monitors of all other hardware, since a monitor would keep its
// radio switched on.
func (ms *monitors) keepOnly(phys []int) {
	for phy, m := range ms.byPHY {
		if !slices.Contains(phys, phy) {
			m.remove(ms.log)
			delete(ms.byPHY, phy)
		}
	}
}

func (m *monitor) needsAnotherTry(p port) bool {
	working := m.added != nil && p.InUse
	return !working && time.Since(m.tried) >= monitorRetry
}

func (m *monitor) remove(log *slog.Logger) {
	if m == nil || m.added == nil {
		return
	}
	if err := m.added.Close(); err != nil {
		log.Warn("cannot remove a monitor", "error", err)
	}
}
