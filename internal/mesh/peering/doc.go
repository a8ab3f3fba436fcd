// Package peering joins islands of Earshot routers over the mesh's own routing.
//
// It probes the addresses at which another router may be: those that the
// operator gave, the kernel's host routes, and those on the map. One that
// answers becomes a routed link. This package tells routing which way that link
// takes, and routing keeps it only if the map needs it.
//
// A Peering runs three parts. The kernelWatcher reads the kernel's tables into a view,
// the prober works through a schedule of addresses, and the batmanMeter counts the hops
// that batman-adv hides.
//
// Nothing is sent by a default route, or out of the uplink.
package peering
