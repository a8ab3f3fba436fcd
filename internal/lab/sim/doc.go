// Package sim simulates a mesh one request at a time, with no radio or disk.
//
// Whatever decides is the daemon's own code: policies, keepers' ledgers, the
// manager, the ring, routes and the choice of provider. Each is given only what
// the protocol would have told it by then. Messages and transfers take no time,
// and every router has the same map.
package sim
