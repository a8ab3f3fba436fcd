package radio

import (
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// UDP returns the destination port and the payload of a frame that carries a
// UDP datagram over IPv4 or IPv6. For any other frame the port is 0.
func (f Frame) UDP() (port int, payload []byte) {
	if _, udp := decodeUDP(f.Data); udp != nil {
		return int(udp.DstPort), udp.Payload
	}
	return 0, nil
}

// AlterUDP returns a function for Rule.Alter that changes a datagram's payload
// and corrects its lengths and checksums, lest the kernel drop it before any
// program sees it. Other frames pass unchanged.
func AlterUDP(alter func(payload []byte) []byte) func(frame []byte) []byte {
	return func(frame []byte) []byte {
		packet, udp := decodeUDP(frame)
		if udp == nil || udp.SetNetworkLayerForChecksum(packet.NetworkLayer()) != nil {
			return frame
		}
		var stack []gopacket.SerializableLayer
		for _, l := range packet.Layers() {
			header, ok := l.(gopacket.SerializableLayer)
			if !ok {
				return frame
			}
			stack = append(stack, header)
			if header.LayerType() == layers.LayerTypeUDP {
				break
			}
		}
		stack = append(stack, gopacket.Payload(alter(udp.Payload)))

		out := gopacket.NewSerializeBuffer()
		if gopacket.SerializeLayers(out, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, stack...) != nil {
			return frame
		}
		return out.Bytes()
	}
}

func decodeUDP(frame []byte) (gopacket.Packet, *layers.UDP) {
	packet := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	udp, _ := packet.TransportLayer().(*layers.UDP)
	return packet, udp
}
