package peering

import (
	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// meshPaths returns, by destination, the paths on which 802.11s itself relays,
// as it does with mesh_fwding on. Any other device has none.
func meshPaths(device int) map[mac]crossing {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil
	}
	defer conn.Close()
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	if err != nil {
		return nil
	}
	request := netlink.NewAttributeEncoder()
	request.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(device))
	data, _ := request.Encode()
	replies, _ := conn.Execute(genetlink.Message{
		Header: genetlink.Header{Command: unix.NL80211_CMD_GET_MPATH, Version: family.Version}, Data: data,
	}, family.ID, netlink.Request|netlink.Dump)

	paths := map[mac]crossing{}
	for _, reply := range replies {
		if to, c := parseMeshPath(reply.Data); c.relays > 0 {
			c.device = device
			paths[to] = c
		}
	}
	return paths
}

func parseMeshPath(data []byte) (to mac, c crossing) {
	attrs, err := netlink.NewAttributeDecoder(data)
	for err == nil && attrs.Next() {
		switch attrs.Type() {
		case unix.NL80211_ATTR_MAC:
			copy(to[:], attrs.Bytes())
		case unix.NL80211_ATTR_MPATH_NEXT_HOP:
			copy(c.station[:], attrs.Bytes())
		case unix.NL80211_ATTR_MPATH_INFO:
			attrs.Nested(func(info *netlink.AttributeDecoder) error {
				for info.Next() {
					if info.Type() == unix.NL80211_MPATH_INFO_HOP_COUNT {
						c.relays = max(int(info.Uint8())-1, 0)
					}
				}
				return nil
			})
		}
	}
	return to, c
}
