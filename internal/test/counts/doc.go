// Package counts plays the end-to-end tests' scenarios on whole routers in virtual
// time, and checks the exact figures: how many hops, frames, promotions and evictions.
//
// In real time, a busy machine makes timers late, and a late timer makes a router ask
// again. So package e2e checks only what came of a scenario, and the figures are here.
package counts
