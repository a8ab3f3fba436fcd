package board

import (
	"encoding/json"
	"maps"
	"net"
	"net/netip"
	"syscall"
	"testing"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"
)

var (
	near = net.HardwareAddr{0x00, 0x00, 0x5e, 0x00, 0x53, 0x01}
	far  = net.HardwareAddr{0x02, 0x00, 0x5e, 0x00, 0x53, 0x02}
)

// fakeKernel has a mesh point, an access point, a P2P device, and a radio whose
// driver does not answer.
type fakeKernel struct{}

func (fakeKernel) Interfaces() ([]*wifi.Interface, error) {
	own := net.HardwareAddr{2, 0, 0, 0, 0, 1}
	return []*wifi.Interface{
		{Index: 5, Name: "mesh0", PHY: 1, HardwareAddr: own, Type: wifi.InterfaceTypeMeshPoint, Frequency: 5180},
		{Index: 6, Name: "ap0", HardwareAddr: own, Type: wifi.InterfaceTypeAP, Frequency: 2412},
		{Type: wifi.InterfaceTypeP2PDevice},
		{Index: 7, Name: "mesh1", HardwareAddr: own, Type: wifi.InterfaceTypeMeshPoint},
	}, nil
}

func (fakeKernel) StationInfo(i *wifi.Interface) ([]*wifi.StationInfo, error) {
	if i.Index == 7 {
		return nil, syscall.ETIMEDOUT
	}
	fast := uint32(2_402_000_000) // negative in a 32-bit int
	return []*wifi.StationInfo{
		{HardwareAddr: near, Signal: -40, TransmitBitrate: int(fast), ReceiveBitrate: 144_400_000},
		{HardwareAddr: far, Signal: -85},
	}, nil
}

func TestListRadios(t *testing.T) {
	const want = `[{"interface":"mesh0","phy":1,"mac":"02:00:00:00:00:01","mode":"mesh point","frequency_mhz":5180,"stations":[` +
		`{"mac":"00:00:5e:00:53:01","signal_dbm":-40,"transmit_mbps":2402,"receive_mbps":144.4},` +
		`{"mac":"02:00:5e:00:53:02","signal_dbm":-85}]},` +
		`{"interface":"ap0","phy":0,"mac":"02:00:00:00:00:01","mode":"access point","frequency_mhz":2412},` +
		`{"interface":"mesh1","phy":0,"mac":"02:00:00:00:00:01","mode":"mesh point","mesh_fwding":true}]`
	list, err := listRadios(fakeKernel{}, func(index int) bool { return index != 5 }, nil)
	if got, _ := json.Marshal(list); string(got) != want || err != nil {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

type busyKernel struct{ fakeKernel }

func (busyKernel) Interfaces() ([]*wifi.Interface, error) { return nil, syscall.ETIMEDOUT }

func TestNoAnswerIsNotTakenForNoRadios(t *testing.T) {
	if list, err := listRadios(busyKernel{}, nil, nil); err == nil {
		t.Errorf("got %v and no error", list)
	}
}

func TestRatesAreKeyedByLinkLocalAddress(t *testing.T) {
	got := rates(listStations(fakeKernel{}, &wifi.Interface{Index: 5}), []netlink.Neigh{
		{IP: net.ParseIP("fe80::abcd"), HardwareAddr: near},
		{IP: net.ParseIP("2001:db8::1"), HardwareAddr: near},
		{IP: net.ParseIP("fe80::2"), HardwareAddr: far}, // nothing sent to it yet
		{IP: net.ParseIP("fe80::3")},
	})
	want := map[netip.Addr]float64{
		netip.MustParseAddr("fe80::200:5eff:fe00:5301"): 2402,
		netip.MustParseAddr("fe80::abcd"):               2402,
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
