// Package wifi tests the daemon on Linux's own 802.11s and batman-adv, over the
// simulated radios of mac80211_hwsim.
//
// The tests take over the machine's radios, so they run only in the guest that
// `make test-wifi` boots. Anywhere else they are skipped.
package wifi
