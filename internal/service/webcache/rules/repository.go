package rules

import (
	"path"
	"slices"
	"strings"
)

// A Role is what a file is to a package repository. Its files carry each other's
// hashes and signatures, so an old one beside a new one is an error to the client.
type Role int

// The roles.
const (
	NoRole Role = iota
	Index       // or its signature
	Package
)

// RoleOf tells a URL's role in an apt, opkg, apk or rpm repository by its name.
func RoleOf(url string) Role {
	url, _, _ = strings.Cut(url, "?")
	name := path.Base(url)
	stem, _, _ := strings.Cut(name, ".")
	switch {
	case slices.Contains([]string{".deb", ".udeb", ".ipk", ".apk", ".rpm"}, path.Ext(name)):
		return Package
	case slices.Contains([]string{"InRelease", "Release", "Packages", "Sources", "APKINDEX", "repomd"}, stem),
		name == "packages.adb", strings.HasPrefix(name, "Translation-"), strings.HasPrefix(name, "Contents-"):
		return Index
	}
	return NoRole
}
