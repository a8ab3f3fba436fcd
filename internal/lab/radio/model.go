package radio

import (
	"cmp"
	"fmt"
	"net"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// The model's constants.
const (
	DefaultUnicastRate   = 54 // Mbit/s.
	DefaultMulticastRate = 12 // Mbit/s.

	MTU      = 1500
	QueueLen = 256 // Frames, counting the one on the air.
	MaxTries = 7

	overhead = 100 * time.Microsecond

	// maxOvertaken is how long a frame may be overtaken. Without a limit, two busy
	// neighbours that cannot hear each other would silence a router for good.
	maxOvertaken = 5 * time.Millisecond
)

const (
	ethernetHeader = 14
	maxFrame       = ethernetHeader + 2*4 + MTU // With room for two VLAN tags.
)

// Receivers that are not routers.
const (
	Group  = -1 // A multicast or broadcast address.
	Nobody = -2 // A unicast address that no router has.
)

// Config describes a channel.
type Config struct {
	Topology *topology.Topology
	// Seed fixes which attempts of each sender are lost.
	Seed uint64
	// Monitors gives every router a monitor interface.
	Monitors bool
	// UnicastRate and MulticastRate are in Mbit/s. Zero means the default.
	UnicastRate, MulticastRate float64
}

func (c *Config) complete() error {
	c.UnicastRate = cmp.Or(c.UnicastRate, DefaultUnicastRate)
	c.MulticastRate = cmp.Or(c.MulticastRate, DefaultMulticastRate)
	for _, rate := range []float64{c.UnicastRate, c.MulticastRate} {
		if !(rate >= 0.1 && rate <= 10_000) {
			return fmt.Errorf("a radio's rate is from 0.1 to 10000 Mbit/s, not %v", rate)
		}
	}
	return nil
}

func (c *Config) rate(to int) float64 {
	if to == Group {
		return c.MulticastRate
	}
	return c.UnicastRate
}

func attemptTime(bytes int, mbits float64) time.Duration {
	return overhead + time.Duration(8000*float64(bytes)/mbits)
}

// macPrefix is locally administered. The router's number follows it.
const macPrefix = "\x02\xea\x00\x00"

// MAC returns the address that a router's mesh interface must have.
func MAC(router int) net.HardwareAddr { return appendMAC(nil, router) }

func appendMAC(b []byte, router int) []byte {
	return append(append(b, macPrefix...), byte(router>>8), byte(router))
}

// receiver returns whom an Ethernet frame is addressed to.
func receiver(frame []byte, routers int) int {
	if frame[0]&1 != 0 {
		return Group
	}
	if r := int(frame[4])<<8 | int(frame[5]); string(frame[:4]) == macPrefix && r < routers {
		return r
	}
	return Nobody
}
