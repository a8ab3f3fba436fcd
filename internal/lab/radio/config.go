package radio

import (
	"cmp"
	"fmt"
	"net"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// A Standard names one of the two radios.
type Standard string

// The radios.
const (
	G Standard = "g" // 802.11g, which sends one frame at a time.
	N Standard = "n" // 802.11n, which aggregates unicast.
)

// Rates returns the radio's own unicast and multicast rates, in Mbit/s.
func (s Standard) Rates() (unicast, multicast float64) {
	m := models[cmp.Or(s, G)]
	return m.unicast.mbits, m.group.mbits
}

// Check returns an error unless s is G or N.
func (s Standard) Check() error {
	if _, known := models[s]; !known {
		return fmt.Errorf("no radio %q: there are %s and %s", s, N, G)
	}
	return nil
}

// Radio g's rates, in Mbit/s.
const (
	DefaultUnicastRate   = 54
	DefaultMulticastRate = 12
)

// What both radios have in common.
const (
	MTU      = 1500
	QueueLen = 256 // Frames, counting those on the air.
	MaxTries = 7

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
	// Standard is G if empty.
	Standard Standard
	// Seed fixes which attempts of each sender are lost.
	Seed uint64
	// Monitors gives every router a monitor interface.
	Monitors bool
	// MonitorLoss is the share of others' unicast that a monitor hears and cannot
	// decode. At 1 it is deaf, as on an encrypted mesh.
	MonitorLoss float64
	// GroupQueue gives group frames a queue of their own, as a real driver does.
	// A router's two queues take turns.
	GroupQueue bool
	// UnicastRate and MulticastRate are in Mbit/s. Zero means the Standard's.
	UnicastRate, MulticastRate float64
}

func (c *Config) complete() error {
	c.Standard = cmp.Or(c.Standard, G)
	if err := c.Standard.Check(); err != nil {
		return err
	}
	if !(c.MonitorLoss >= 0 && c.MonitorLoss <= 1) {
		return fmt.Errorf("a monitor's loss is from 0 to 1, not %v", c.MonitorLoss)
	}
	unicast, multicast := c.Standard.Rates()
	c.UnicastRate = cmp.Or(c.UnicastRate, unicast)
	c.MulticastRate = cmp.Or(c.MulticastRate, multicast)
	for _, rate := range []float64{c.UnicastRate, c.MulticastRate} {
		if !(rate >= 0.1 && rate <= 10_000) {
			return fmt.Errorf("a radio's rate is from 0.1 to 10000 Mbit/s, not %v", rate)
		}
	}
	return nil
}

// model returns that of a complete Config.
func (c *Config) model() model {
	m := models[c.Standard]
	m.unicast.mbits, m.group.mbits = c.UnicastRate, c.MulticastRate
	return m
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
