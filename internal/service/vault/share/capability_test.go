package share

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestCapabilitiesSurviveCopying(t *testing.T) {
	write := NewCapability()
	for _, c := range []Capability{write, write.ReadOnly()} {
		text := c.Text()
		for _, copied := range []string{text, strings.ToUpper(text), " " + text[:30] + "\r\n" + text[30:] + "\n"} {
			if got, err := ParseCapability(copied); err != nil || got.Text() != text || got.ID() != write.ID() || got.Writes() != c.Writes() {
				t.Errorf("%q gave %v, %v", copied, got, err)
			}
		}
	}
	if write.ReadOnly().Writes() || *write.read == *write.seed {
		t.Error("the read capability has the write secret")
	}
}

func TestEveryTypoIsCaughtAndNotRepeated(t *testing.T) {
	write := fromSeed([secretSize]byte{1})
	for _, text := range []string{write.Text(), write.ReadOnly().Text()} {
		for i := range text {
			typos := []string{text[:i], text[:i] + text[i+1:], text[:i] + "a" + text[i:]}
			for _, r := range "abcdefghijklmnopqrstuvwxyz0123456789-é" {
				typos = append(typos, text[:i]+string(r)+text[i+1:])
			}
			for _, typo := range typos {
				_, err := ParseCapability(typo)
				if typo != text && (!errors.Is(err, ErrCapability) || strings.Contains(err.Error(), text[20:28])) {
					t.Fatalf("%s gave %v", typo, err)
				}
			}
		}
	}
	if _, err := ParseCapability("earshot-w2-abc"); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("a later version gave %v", err)
	}
}

func TestACapabilityDoesNotPrint(t *testing.T) {
	c := NewCapability()
	var out strings.Builder
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "c", c)
	fmt.Fprintf(&out, "%v %#v %s %x %s", c, &c, c, c, Redact("open "+c.Text()+": no such file"))
	if got := out.String(); strings.Count(got, "capability for "+c.ID().String()) != 5 || !strings.HasSuffix(got, "open earshot-w1-…: no such file") {
		t.Errorf("printed %s", got)
	}
}

func FuzzParseCapability(f *testing.F) {
	c := fromSeed([secretSize]byte{})
	for _, text := range []string{c.Text(), c.ReadOnly().Text(), "earshot-r2-x", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := ParseCapability(text)
		if err == nil && c.Text() != strings.ToLower(strings.Join(strings.Fields(text), "")) || err != nil && !errors.Is(err, ErrCapability) {
			t.Errorf("%q gave %v, %v", text, c, err)
		}
	})
}
