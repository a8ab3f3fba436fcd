package radio_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

func TestRules(t *testing.T) {
	a := newAir(t, config(t, "line:3", 0, false))
	atZero := func(f radio.Frame) bool { return f.Listener == 0 }

	drop := a.Add(radio.Rule{Match: atZero, Limit: 1, Drop: true})
	count := a.Add(radio.Rule{})
	a.send(1, radio.Group)
	a.send(1, 0)
	a.want(t, arrival{groupTime, 2, false}, arrival{groupTime + unicastTime, 0, false})
	count.Remove()

	a.Add(radio.Rule{Match: atZero, Delay: time.Second, Duplicates: 1, Alter: func(b []byte) []byte {
		b[20] = 0xff
		return b
	}})
	a.send(1, radio.Group)
	end := a.now + groupTime
	a.want(t, arrival{end, 2, false}, arrival{end + time.Second, 0, false}, arrival{end + time.Second, 0, false})
	if a.data[0][20] != 0 || a.data[1][20] != 0xff {
		t.Error("the change must reach router 0 alone")
	}
	if drop.Hits() != 1 || count.Hits() != 2 {
		t.Errorf("hits: %d and %d", drop.Hits(), count.Hits())
	}
}

func TestMonitorFramesDecode(t *testing.T) {
	for to, want := range map[int]struct {
		rate  layers.RadioTapRate
		flags layers.Dot11Flags
	}{
		radio.Group: {24, layers.Dot11FlagsFromDS},
		2:           {108, layers.Dot11FlagsToDS | layers.Dot11FlagsFromDS | layers.Dot11FlagsRetry},
	} {
		a := newAir(t, config(t, "line:3", 0, true))
		a.Cut(1, 2)
		a.send(1, to)
		a.drain()

		packet := gopacket.NewPacket(a.data[len(a.data)-1], layers.LayerTypeRadioTap, gopacket.Default)
		tap := packet.Layer(layers.LayerTypeRadioTap).(*layers.RadioTap)
		dot11 := packet.Layer(layers.LayerTypeDot11).(*layers.Dot11)
		if got := tap.RadioTapValues[0].Rate; got != want.rate || dot11.Flags != want.flags || dot11.Type != layers.Dot11TypeDataQOSData {
			t.Errorf("to %d: rate %v, flags %v, type %v", to, got, dot11.Flags, dot11.Type)
		}

		const meshControl = 6
		sent := frame(1, to)
		if !bytes.Equal(dot11.Address1, sent[:6]) || !bytes.Equal(dot11.Address2, radio.MAC(1)) ||
			!bytes.Equal(dot11.Payload[meshControl:], append([]byte{0xaa, 0xaa, 3, 0, 0, 0}, sent[12:]...)) {
			t.Errorf("to %d: got % .60x", to, packet.Data())
		}
	}
}
