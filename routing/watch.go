package routing

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// WatchInterfaces calls update with the interfaces that are up: at once, when
// the kernel announces a change to any, and otherwise at the given interval. It
// returns when ctx ends.
func WatchInterfaces(ctx context.Context, every time.Duration, update func([]net.Interface)) error {
	events, err := subscribe(unix.RTMGRP_LINK)
	if err != nil {
		return fmt.Errorf("watch interfaces: %w", err)
	}
	defer events.Close()
	defer context.AfterFunc(ctx, func() { events.Close() })()

	// An event only prompts a fresh list, so one that is cut short or lost to an
	// overrun does no harm.
	var event [64]byte
	for {
		up, err := upInterfaces()
		if err == nil {
			update(up)
		} else if !errors.Is(err, netlink.ErrDumpInterrupted) {
			return fmt.Errorf("list interfaces: %w", err)
		}
		err = events.SetReadDeadline(time.Now().Add(every))
		if err == nil {
			_, err = events.Read(event[:])
		}
		if ctx.Err() != nil {
			return nil // the socket was closed for us
		}
		if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) && !errors.Is(err, syscall.ENOBUFS) {
			return fmt.Errorf("watch interfaces: %w", err)
		}
	}
}

func subscribe(groups uint32) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), "netlink"), nil
}

func upInterfaces() ([]net.Interface, error) {
	links, err := netlink.LinkList()
	if err != nil {
		return nil, err
	}
	var up []net.Interface
	for _, link := range links {
		if a := link.Attrs(); a.Flags&net.FlagUp != 0 {
			up = append(up, net.Interface{
				Index: a.Index, MTU: a.MTU, Name: a.Name, HardwareAddr: slices.Clone(a.HardwareAddr), Flags: a.Flags,
			})
		}
	}
	return up, nil
}
