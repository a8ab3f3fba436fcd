// Package openwrt holds what lands on a router, and its tests. It has no API.
//
//   - root/ is copied to the router's /.
//   - scripts/ run when the package is installed or removed.
//   - earshot/ is the package for OpenWrt's SDK, to which this folder is a feed.
package openwrt
