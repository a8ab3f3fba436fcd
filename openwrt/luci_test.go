package openwrt

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
)

const (
	app   = "luci-app-earshot"
	views = "root/www/luci-static/resources/view/"
)

func readJSON[T any](t *testing.T, file string) (v T) {
	t.Helper()
	if err := json.Unmarshal([]byte(read(t, file)), &v); err != nil {
		t.Fatalf("%s: %v", file, err)
	}
	return v
}

func TestFormEditsRealSettings(t *testing.T) {
	form := read(t, views+"earshot/settings.js")
	widgets := map[string][]string{"bool": {"Flag"}, "stringArray": {"DynamicList"}, "string": {"Value", "ListValue"}}
	for _, field := range find(t, `form\.(\w+), "([a-z]\w*)", _\(`, form) {
		widget, option := field[0], field[1]
		flag := setting(t, option)
		if !slices.Contains(widgets[flag.Value.Type()], widget) {
			t.Errorf("%s is a %s, which a %s cannot edit", option, flag.Value.Type(), widget)
		}
	}
	// LuCI stores nothing for a switch that is as the form's default.
	for _, field := range find(t, `form\.Flag, "(\w+)"(.*)`, form) {
		option, on := field[0], strings.HasSuffix(field[1], `.default = "1";`)
		if option != "enabled" && fmt.Sprint(on) != setting(t, option).DefValue {
			t.Errorf("the form shows %s as %v by default, and the daemon differs", option, on)
		}
	}
	// Nor does it for the first choice.
	for _, field := range find(t, `form\.ListValue, "(\w+)".*\["(.*)"\]`, form) {
		option, choices := field[0], strings.Split(field[1], `", "`)
		if want := setting(t, option).DefValue; choices[0] != want {
			t.Errorf("%s starts as %s, want %s", option, choices[0], want)
		}
		for _, choice := range choices {
			load(t, "earshot", fmt.Sprintf("config earshot main\noption %s %s\n", option, choice))
		}
	}
}

func TestViewsMayRunJustWhatTheyNeed(t *testing.T) {
	menu := readJSON[map[string]struct{ Action struct{ Path string } }](t, "root/usr/share/luci/menu.d/"+app+".json")
	var source strings.Builder
	for _, entry := range menu {
		if entry.Action.Path != "" {
			source.WriteString(read(t, views+entry.Action.Path+".js"))
		}
	}
	acl := readJSON[map[string]struct {
		Read struct{ File map[string][]string }
	}](t, "root/usr/share/rpcd/acl.d/"+app+".json")
	allowed := acl[app].Read.File

	commands := find(t, `(?:command: |"/usr/bin/earshot", \[)"(\w+)"`, source.String())
	for _, command := range commands {
		if !slices.Contains(allowed["/usr/bin/earshot "+command[0]], "exec") {
			t.Errorf("rpcd would refuse to run %s", command[0])
		}
	}
	if len(allowed) != len(commands) {
		t.Errorf("the views run %v, but may run %v", commands, allowed)
	}
}
