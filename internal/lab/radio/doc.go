// Package radio plays the Wi-Fi channel that the routers of an emulated mesh
// share.
//
// The model:
//   - An attempt takes 100 µs, plus the Ethernet frame's bits at the unicast or
//     the multicast rate.
//   - Each neighbour of the sender hears each attempt with the link's
//     probability.
//   - Unicast is tried up to 7 times, and reaches only its receiver's mesh
//     interface. A group frame is sent once.
//   - With monitors on, every attempt that a router hears also appears on its
//     monitor interface, as radiotap and 802.11s.
//   - A frame waits, in a queue of 256, until its sender and its receiver are
//     free. It then keeps both and all their neighbours busy.
//   - Airtime is the sum of all attempts.
//
// It has no aggregation, hidden terminals, lost acknowledgements or rate
// control, and fast frames are overheard as well as slow ones.
//
// A Channel is that model alone, with the time as an argument. A Radio runs a
// Channel in real time between TAP devices. Tests bend either with a Rule.
package radio
