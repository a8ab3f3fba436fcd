package config

import (
	"fmt"
	"testing"
)

func TestWebValues(t *testing.T) {
	check := func(text, want string, got any, err error) {
		t.Helper()
		if (err != nil) != (want == "") || err == nil && fmt.Sprint(got) != want {
			t.Errorf("%q: got %v, %v; want %q", text, got, err, want)
		}
	}
	for text, want := range map[string]string{"10.1.2.3/8": "10.0.0.0/8", "::1": "::1/128", "10.0.0.0/33": "", "lan": ""} {
		got, err := webNetwork(text)
		check(text, want, got, err)
	}
	for text, want := range map[string]string{
		"a=HTTPS://Example.org/b": "{a https://example.org/b/}", "https://example.org": "", "a/b=https://example.org": "", "a=https://example.org?b": "",
	} {
		got, err := mirror(text)
		check(text, want, got, err)
	}
	key, err := gatewayKey("0123abcd")
	check("a router's id", "", key, err)
}
