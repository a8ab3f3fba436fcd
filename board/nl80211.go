package board

import (
	"errors"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A commander makes the nl80211 requests that wifi.Client lacks.
type commander struct {
	conn   *genetlink.Conn
	family genetlink.Family
}

func newCommander() (*commander, error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Now().Add(driverTimeout)) // it fails only once closed
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &commander{conn, family}, nil
}

func (c *commander) send(command uint8, flags netlink.HeaderFlags, request *netlink.AttributeEncoder) ([]genetlink.Message, error) {
	data, err := request.Encode()
	if err != nil {
		return nil, err
	}
	_ = c.conn.SetDeadline(time.Now().Add(driverTimeout)) // it fails only once closed
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: c.family.Version}, Data: data}
	return c.conn.Execute(message, c.family.ID, netlink.Request|flags)
}

// ask returns the attributes of a command's one answer.
func (c *commander) ask(command uint8, request *netlink.AttributeEncoder) (*netlink.AttributeDecoder, error) {
	answers, err := c.send(command, 0, request)
	if err != nil {
		return nil, err
	}
	if len(answers) != 1 {
		return nil, errors.New("nl80211 did not give one answer")
	}
	return netlink.NewAttributeDecoder(answers[0].Data)
}

// meshForwarding reads a mesh point's mesh_fwding. If the kernel does not say, it
// counts as on, which is the kernel's default and the safer guess.
func (c *commander) meshForwarding(index int) (on bool) {
	request := netlink.NewAttributeEncoder()
	request.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index))
	answer, err := c.ask(unix.NL80211_CMD_GET_MESH_CONFIG, request)
	on = true
	for err == nil && answer.Next() {
		if answer.Type() != unix.NL80211_ATTR_MESH_CONFIG {
			continue
		}
		answer.Nested(func(config *netlink.AttributeDecoder) error {
			for config.Next() {
				if config.Type() == unix.NL80211_MESHCONF_FORWARDING {
					on = config.Uint8() != 0
				}
			}
			return nil
		})
	}
	return on
}

// addMonitor returns the new interface's index. The kernel removes the interface
// when c is closed, however the process ends.
func (c *commander) addMonitor(phy int, name string) (index int, err error) {
	request := netlink.NewAttributeEncoder()
	request.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
	request.String(unix.NL80211_ATTR_IFNAME, name)
	request.Uint32(unix.NL80211_ATTR_IFTYPE, unix.NL80211_IFTYPE_MONITOR)
	request.Flag(unix.NL80211_ATTR_SOCKET_OWNER, true)
	request.Nested(unix.NL80211_ATTR_MNTR_FLAGS, func(flags *netlink.AttributeEncoder) error {
		flags.Flag(unix.NL80211_MNTR_FLAG_OTHER_BSS, true)
		return nil
	})
	answer, err := c.ask(unix.NL80211_CMD_NEW_INTERFACE, request)
	if err != nil {
		return 0, err
	}
	for answer.Next() {
		if answer.Type() == unix.NL80211_ATTR_IFINDEX {
			return int(answer.Uint32()), answer.Err()
		}
	}
	return 0, errors.New("nl80211 did not number the new interface")
}

// remove deletes a wireless interface, and returns when it has gone.
func (c *commander) remove(index int) error {
	request := netlink.NewAttributeEncoder()
	request.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(index))
	_, err := c.send(unix.NL80211_CMD_DEL_INTERFACE, netlink.Acknowledge, request)
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}
