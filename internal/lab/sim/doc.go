// Package sim simulates a mesh one request at a time, with no radio or disk.
//
// Whatever decides is the daemon's own code: admission and its policies, keepers'
// ledgers, the manager, the ring, routes and the choice of provider. Each is given
// only what the protocol would have told it by then. Messages and transfers take no
// time, and every router has the same map.
//
// A mesh is the routers, and the calls between them. A traffic moves files across
// it, and a clock ends its periods.
package sim
