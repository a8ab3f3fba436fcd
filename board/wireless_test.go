package board

import "testing"

func TestMulticastRate(t *testing.T) {
	w := readWireless(tree(map[string]string{"etc/config/wireless": `
config wifi-device radio0
	option band 2g
config wifi-device radio1
	option hwmode 11a
config wifi-iface
	option device radio0
	option mode mesh
config wifi-iface
	option device radio0
	option mode mesh
	option ifname mesh0
	option mcast_rate 5500
config wifi-iface
	option device radio1
	option mode mesh
	option mcast_rate 24000
config wifi-iface
	option device radio1
	option mode ap
config wifi-iface
	option device radio1
	option mode mesh
	option disabled 1
`}))
	for _, c := range []struct {
		name      string
		frequency int
		want      float64
	}{{"mesh0", 2412, 5.5}, {"phy0-mesh0", 2412, 1}, {"phy1-mesh0", 5180, 24}, {"by-hand", 5955, 0}} {
		if got := w.multicastRate(Radio{Interface: c.name, FrequencyMHz: c.frequency}); got != c.want {
			t.Errorf("%s: got %g Mbit/s, want %g", c.name, got, c.want)
		}
	}
}
