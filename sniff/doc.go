// Package sniff overhears UDP datagrams, live on an interface or in a pcap file.
//
// It reads Ethernet and radiotap, and looks through 802.11s mesh control,
// A-MSDUs, VLAN tags and batman-adv for IPv6 or IPv4. It passes over encrypted
// frames, fragments and IPv6 extension headers. It checks no checksum: those of
// outgoing frames are not yet filled in, and the sub-layer has its own checks.
//
// A Source takes frames from a capture, which is a socket or a file, and has a
// decoder find the datagrams in each. On a socket, a BPF filter that follows the
// decoder's steps drops other traffic in the kernel.
//
// gopacket reads and writes the files. The headers are decoded here, because
// gopacket knows no mesh control and allocates for every radiotap frame.
package sniff
