// Package radio plays the Wi-Fi channel that the routers of an emulated mesh
// share.
//
// Radio g:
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
// Radio n differs in this:
//   - A transmission carries an aggregate: a router's next frame, and those that
//     wait for the same receiver, up to 32 and 4 ms.
//   - It takes 195 µs, plus each frame's bytes and 42 more at 65 Mbit/s.
//   - Each frame is lost on its own, and the lost ones go again as a further
//     transmission. The receiver gets them in order, at the end.
//   - A group frame goes alone, at 12 Mbit/s, with 130 µs in place of the 195.
//
// Neither has hidden terminals, lost acknowledgements or rate control.
//
// A Channel is the model alone, with the time as an argument. A Radio runs a
// Channel in real time between TAP devices. Tests bend either with a Rule.
package radio
