package config

import (
	"fmt"
	"testing"
)

func TestPeersAreTakenAsPeopleWriteThem(t *testing.T) {
	c, err := loadArgs(t, "--peer", "10.0.0.7, 10.0.0.7:8747 ::ffff:10.0.0.7", "--peer", "[FD00::7]", "--peer", "[fe80::7%bat0]:8747")
	if got := fmt.Sprint(c.Peers); err != nil || got != "[10.0.0.7 fd00::7 fe80::7%bat0]" || !c.LearnPeers {
		t.Errorf("got %s, learning %v, %v", got, c.LearnPeers, err)
	}
}

func TestBadPeers(t *testing.T) {
	for text, advice := range map[string]string{
		"router.mesh":     "not an IP address",
		"10.0.0.0/24":     "not an IP address",
		"10.0.0.7:80":     "always talk on 8747",
		"fe80::7":         "fe80::7%bat0",
		"ff02::1":         "cannot be another router's",
		"127.0.0.1":       "cannot be another router's",
		"169.254.0.7":     "cannot be another router's",
		"255.255.255.255": "cannot be another router's",
	} {
		_, err := loadArgs(t, "--peer", text)
		wantError(t, err, "--peer: ", advice)
	}
}
