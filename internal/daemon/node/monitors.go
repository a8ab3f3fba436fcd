package node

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

// monitors are those that the daemon adds, by the number of the radio's hardware.
type monitors map[int]*monitor

type monitor struct {
	added *board.Monitor
	tried time.Time
	err   error
}

// monitorPorts returns the monitors that were named, and those added for site.Auto.
func (in *interfaces) monitorPorts(up []board.Device, mesh []site.MeshInterface) (ports []port) {
	var phys []int
	for _, name := range in.config.MonitorInterfaces {
		if name != site.Auto {
			ports = append(ports, monitorPort(up, name))
			continue
		}
		for _, m := range mesh {
			for _, r := range m.Radios {
				if !slices.Contains(phys, r.PHY) {
					phys = append(phys, r.PHY)
					ports = append(ports, in.monitors.ensure(up, r, in.log))
				}
			}
		}
	}
	in.monitors.keep(phys, in.log)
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
func (ms monitors) ensure(up []board.Device, radio board.Radio, log *slog.Logger) port {
	name := fmt.Sprint("earshot", radio.PHY)
	m, p := ms[radio.PHY], monitorPort(up, name)
	if m == nil || (m.added == nil || !p.InUse) && time.Since(m.tried) >= monitorRetry {
		m.remove(log)
		m = &monitor{tried: time.Now()}
		ms[radio.PHY] = m
		if m.added, m.err = board.AddMonitor(radio.PHY, name); m.err == nil {
			up, _ = board.Devices() // or else the next update finds it
		}
		p = monitorPort(up, name)
	}
	if p.Radio = radio.Interface; m.err != nil {
		p.InUse, p.Trouble = false, m.err.Error()
	}
	return p
}

// keep removes the monitors of all other hardware, which they would keep switched on.
func (ms monitors) keep(phys []int, log *slog.Logger) {
	for phy, m := range ms {
		if !slices.Contains(phys, phy) {
			m.remove(log)
			delete(ms, phy)
		}
	}
}

func (m *monitor) remove(log *slog.Logger) {
	if m == nil || m.added == nil {
		return
	}
	if err := m.added.Close(); err != nil {
		log.Warn("cannot remove a monitor", "error", err)
	}
}
