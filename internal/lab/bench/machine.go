package bench

import (
	"fmt"
	"os"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab"
)

// preferBBR sets BBR in every namespace if the kernel allows it there, and
// returns the congestion control that is then in use.
func preferBBR(mesh *lab.Mesh) (name string, err error) {
	const key = "ipv4/tcp_congestion_control"
	if mesh.Origin.Sysctl(key, "bbr") == nil {
		for _, r := range mesh.Routers {
			if err := r.Sysctl(key, "bbr"); err != nil {
				return "", err
			}
		}
	}
	err = mesh.Origin.Do(func() error {
		text, err := os.ReadFile("/proc/sys/net/" + key)
		name = strings.TrimSpace(string(text))
		return err
	})
	return name, err
}

// cpuTicks is the time that all the machine's processors have spent.
type cpuTicks struct{ busy, idle int64 }

func readCPU() (cpuTicks, error) {
	stat, err := os.ReadFile("/proc/stat")
	if err != nil {
		return cpuTicks{}, err
	}
	var user, nice, system, idle, iowait, irq, softirq, steal int64
	if _, err := fmt.Sscanf(string(stat), "cpu %d %d %d %d %d %d %d %d", &user, &nice, &system, &idle, &iowait, &irq, &softirq, &steal); err != nil {
		return cpuTicks{}, fmt.Errorf("read /proc/stat: %w", err)
	}
	return cpuTicks{busy: user + nice + system + irq + softirq + steal, idle: idle + iowait}, nil
}

// busySince returns the share of the time since before that was not idle.
func (t cpuTicks) busySince(before cpuTicks) float64 {
	busy := t.busy - before.busy
	return float64(busy) / float64(max(busy+t.idle-before.idle, 1))
}
