// Package bench measures Earshot against its peers: no cache, and real Squid.
//
// A run is one Workload on one System. Each run gets a fresh mesh with the same
// radio, and replays the same seeded requests. It checks every byte, and counts
// all airtime from the first request until the air is quiet again. A Report
// holds the results, and Earshot's ratios to the best peer.
package bench
