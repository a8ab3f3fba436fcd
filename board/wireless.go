package board

import (
	"io/fs"
	"slices"
	"strconv"

	"github.com/earshot-mesh/earshot/internal/base/uci"
)

// wireless is OpenWrt's Wi-Fi config. It alone has the multicast rate, which
// nl80211 takes but never gives back.
type wireless []uci.Section

func readWireless(root fs.FS) wireless {
	text, _ := fs.ReadFile(root, "etc/config/wireless")
	sections, _ := uci.Parse(text)
	return sections
}

// multicastRate returns Mbit/s, or 0 if no section describes the radio. Sections
// that name no interface are matched by band, and the slowest of them counts.
func (w wireless) multicastRate(r Radio) (slowest float64) {
	for _, s := range w {
		meshes := s.Get("mode") == "mesh" || s.Get("mode") == "adhoc"
		if s.Type != "wifi-iface" || !meshes || s.Get("disabled") == "1" {
			continue
		}
		rate := lowestRate(r.FrequencyMHz)
		if kbps, err := strconv.ParseUint(s.Get("mcast_rate"), 10, 32); err == nil && kbps > 0 {
			rate = float64(kbps) / 1000
		}
		slower := slowest == 0 || rate < slowest
		switch name := s.Get("ifname"); {
		case name == r.Interface:
			return rate
		case name == "" && w.band(s.Get("device")) == band(r.FrequencyMHz) && slower:
			slowest = rate
		}
	}
	return slowest
}

// band returns that of a wifi-device. Before OpenWrt 21.02, hwmode told it.
func (w wireless) band(device string) string {
	i := slices.IndexFunc(w, func(s uci.Section) bool { return s.Type == "wifi-device" && s.Name == device })
	switch {
	case i < 0:
		return ""
	case w[i].Get("band") != "":
		return w[i].Get("band")
	case w[i].Get("hwmode") == "11a":
		return "5g"
	}
	return "2g"
}

func band(frequencyMHz int) string {
	switch {
	case frequencyMHz < 3000:
		return "2g"
	case frequencyMHz < 5935:
		return "5g"
	}
	return "6g"
}

// lowestRate is what group frames go at unless they are given a rate.
func lowestRate(frequencyMHz int) float64 {
	if band(frequencyMHz) == "2g" {
		return 1
	}
	return 6
}
