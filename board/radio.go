package board

import (
	"os"
	"time"

	"github.com/mdlayher/wifi"
)

// driverTimeout bounds the wait for a driver that has hung. One that is merely busy
// can take seconds.
const driverTimeout = 10 * time.Second

// A Radio is a wireless interface. Several may share one piece of hardware.
type Radio struct {
	Interface string `json:"interface"`
	// PHY numbers the hardware: 0 is phy0.
	PHY int    `json:"phy"`
	MAC string `json:"mac"`
	// Mode is "mesh point", "monitor", "access point" and so on.
	Mode         string `json:"mode"`
	FrequencyMHz int    `json:"frequency_mhz,omitempty"`
	// MeshForwarding is 802.11s's mesh_fwding, under which every router repeats
	// every group frame.
	MeshForwarding bool `json:"mesh_fwding,omitempty"`
	// MulticastRate is that of group frames in Mbit/s, where OpenWrt's config tells.
	MulticastRate float64 `json:"multicast_mbps,omitempty"`
	// Stations leaves out an access point's clients, which are people's devices.
	Stations []Station `json:"stations,omitempty"`
}

// Meshes reports whether the radio talks to its like: by 802.11s, or ad hoc.
func (r Radio) Meshes() bool {
	return r.Mode == wifi.InterfaceTypeMeshPoint.String() || r.Mode == wifi.InterfaceTypeAdHoc.String()
}

// A Station is another radio with which a Radio has a link.
type Station struct {
	MAC       string `json:"mac"`
	SignalDBm int    `json:"signal_dbm,omitempty"`
	// The rates of the latest frames to it and from it, in Mbit/s.
	TransmitRate float64 `json:"transmit_mbps,omitempty"`
	ReceiveRate  float64 `json:"receive_mbps,omitempty"`
}

// nl80211 is the part of wifi.Client that is used here.
type nl80211 interface {
	Interfaces() ([]*wifi.Interface, error)
	StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error)
}

// radios tells a kernel that has no Wi-Fi from one that is too busy to answer,
// whose radios must not seem to have gone.
func radios() ([]Radio, error) {
	// Asking for a netlink family that is absent runs modprobe, every time.
	root := os.DirFS("/")
	if has(root, "sys/class") && !has(root, "sys/class/ieee80211") {
		return nil, nil
	}
	c, err := wifi.New()
	if err != nil {
		return nil, nil // there is no nl80211, or we may not use it
	}
	defer c.Close()
	_ = c.SetDeadline(time.Now().Add(driverTimeout)) // it fails only once closed
	commands, err := newCommander()
	if err != nil {
		return nil, err
	}
	defer commands.conn.Close()
	return listRadios(c, commands.meshForwarding, readWireless(root))
}

func listRadios(c nl80211, forwards func(index int) bool, config wireless) (list []Radio, err error) {
	interfaces, err := c.Interfaces()
	for _, i := range interfaces {
		if i.Name == "" { // a P2P device, which is no network interface
			continue
		}
		r := Radio{Interface: i.Name, PHY: i.PHY, MAC: i.HardwareAddr.String(), Mode: i.Type.String(), FrequencyMHz: i.Frequency}
		if i.Type != wifi.InterfaceTypeAP && i.Type != wifi.InterfaceTypeAPVLAN {
			r.Stations = listStations(c, i)
		}
		r.MeshForwarding = i.Type == wifi.InterfaceTypeMeshPoint && forwards(i.Index)
		if r.Meshes() {
			r.MulticastRate = config.multicastRate(r)
		}
		list = append(list, r)
	}
	return list, err
}

func listStations(c nl80211, i *wifi.Interface) (list []Station) {
	stations, _ := c.StationInfo(i)
	for _, s := range stations {
		list = append(list, Station{
			MAC: s.HardwareAddr.String(), SignalDBm: s.Signal,
			TransmitRate: megabits(s.TransmitBitrate), ReceiveRate: megabits(s.ReceiveBitrate),
		})
	}
	return list
}

// megabits goes through uint because a 32-bit int wraps at 2.1 Gbit/s.
func megabits(bitsPerSecond int) float64 { return float64(uint(bitsPerSecond)) / 1e6 }
