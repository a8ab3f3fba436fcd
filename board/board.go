// Package board tells what hardware a router has: its model, memory, storage
// and radios. What cannot be learnt is left at zero. It changes nothing, except
// that it adds a monitor to a radio on request.
package board

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io/fs"
	"os"
	"strconv"
	"strings"
)

// Info describes a router's hardware at one moment.
type Info struct {
	// Model is for people, such as "TP-Link TL-WDR3600 v1".
	Model string `json:"model,omitempty"`
	// Board is OpenWrt's name for it, such as "tplink,tl-wdr3600-v1".
	Board   string  `json:"board,omitempty"`
	Memory  Memory  `json:"memory,omitzero"`
	Storage Storage `json:"storage,omitzero"`
	Radios  []Radio `json:"radios,omitempty"`
}

// Memory is the router's RAM, in bytes.
type Memory struct {
	Total int64 `json:"total_bytes"`
	// Available is what programs could take without swapping.
	Available int64 `json:"available_bytes"`
}

// Describe looks at the hardware, and at the storage that holds dataDir.
func Describe(dataDir string) Info {
	root := os.DirFS("/")
	info := Info{Memory: memory(root), Storage: Locate(dataDir)}
	info.Radios, _ = radios()
	info.Model, info.Board = model(root)
	return info
}

// OpenWrt reports whether that is the system.
func OpenWrt() bool { return onOpenWrt(os.DirFS("/")) }

func onOpenWrt(root fs.FS) bool { return has(root, "etc/openwrt_release") }

func has(root fs.FS, path string) bool {
	_, err := fs.Stat(root, path)
	return err == nil
}

// model asks OpenWrt first, then the device tree, then a PC's firmware.
func model(root fs.FS) (name, board string) {
	const deviceTree = "sys/firmware/devicetree/base/"
	var described struct{ Model struct{ ID, Name string } }
	if text, err := fs.ReadFile(root, "etc/board.json"); err == nil {
		_ = json.Unmarshal(text, &described) // other sources remain
	}
	// Elsewhere than on OpenWrt, any user could have written /tmp/sysinfo.
	var sysinfoName, sysinfoBoard string
	if onOpenWrt(root) {
		sysinfoName, sysinfoBoard = firstLine(root, "tmp/sysinfo/model"), firstLine(root, "tmp/sysinfo/board_name")
	}
	pc := firstLine(root, "sys/class/dmi/id/sys_vendor") + " " + firstLine(root, "sys/class/dmi/id/product_name")
	name = cmp.Or(sysinfoName, described.Model.Name, firstLine(root, deviceTree+"model"), strings.TrimSpace(pc))
	board = cmp.Or(sysinfoBoard, described.Model.ID, firstLine(root, deviceTree+"compatible"))
	return name, board
}

// firstLine also ends a line at a NUL, as the device tree does.
func firstLine(root fs.FS, path string) string {
	text, _ := fs.ReadFile(root, path)
	if end := bytes.IndexAny(text, "\x00\n"); end >= 0 {
		text = text[:end]
	}
	return strings.TrimSpace(string(text))
}

func memory(root fs.FS) (m Memory) {
	text, _ := fs.ReadFile(root, "proc/meminfo")
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		if len(fields) != 3 {
			continue
		}
		kib, _ := strconv.ParseInt(fields[1], 10, 64)
		switch fields[0] {
		case "MemTotal:":
			m.Total = kib << 10
		case "MemAvailable:":
			m.Available = kib << 10
		}
	}
	return m
}
