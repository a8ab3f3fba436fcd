package bench

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// strongestTCP lists the congestion controls that suit each radio, the best first. BBR
// keeps queues short, and so leaves radio n little to aggregate. Every kernel allows Reno.
var strongestTCP = map[radio.Standard][]string{
	radio.G: {"bbr", "cubic", "reno"},
	radio.N: {"cubic", "reno"},
}

// chooseTCP sets a congestion control in every namespace, and returns its name. It is
// the one given, or else the strongest that the kernel allows there.
func chooseTCP(mesh *lab.Mesh, given string) (string, error) {
	const key = "ipv4/tcp_congestion_control"
	names := strongestTCP[mesh.Radio.Config().Standard]
	if given != "" {
		names = []string{given}
	}
	var err error
	for _, name := range names {
		err = mesh.Origin.Sysctl(key, name)
		if err != nil {
			continue
		}
		for _, r := range mesh.Routers {
			err = errors.Join(err, r.Sysctl(key, name))
		}
		return name, err
	}
	return "", fmt.Errorf("TCP cannot use %s, unless net.ipv4.tcp_allowed_congestion_control lists it: %w", strings.Join(names, " or "), err)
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
