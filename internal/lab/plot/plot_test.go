package plot

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestTextStaysText(t *testing.T) {
	const text = `<b>"R&D"</b>`
	series := []Series{{text, []float64{1, 2, 3}, []float64{5, math.NaN(), 7}}}
	lines := Chart{Title: text, Note: text, X: Axis{text, true}, Y: Axis{Label: text}, Series: series}
	bars := lines
	bars.Groups, bars.Y.Log = []string{text, "b", "c"}, true
	svg, err := SVG(lines, bars)
	if err != nil || strings.Contains(string(svg), "NaN") {
		t.Fatalf("got %s, %v", svg, err)
	}
	var figure struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(svg, &figure); err != nil {
		t.Fatal(err)
	}
	if n := len(slices.DeleteFunc(figure.Texts, func(s string) bool { return s != text })); n != 11 {
		t.Errorf("the text reads back %d times, not 11", n)
	}
}

func TestTicksAreRoundAndCoverTheValues(t *testing.T) {
	for _, c := range []struct {
		log    bool
		values []float64
		want   string
	}{
		{false, []float64{0, 0.3}, "0 0.05 0.1 0.15 0.2 0.25 0.3"},
		{false, []float64{-3, 41}, "-10 0 10 20 30 40 50"},
		{false, []float64{0, 0}, "0 0.2 0.4 0.6 0.8 1"},
		{true, []float64{3, 40}, "2 5 10 20 50"},
		{true, []float64{10}, "10 20"},
		{true, []float64{0.5, 1000}, "0.1 1 10 100 1000"},
	} {
		s := newScale(Axis{Log: c.log}, c.values, 100, 0)
		var got []string
		for _, tick := range s.ticks {
			got = append(got, number(tick, 6))
		}
		if strings.Join(got, " ") != c.want || s.at(s.ticks[0]) != 100 || math.Abs(s.at(s.ticks[len(got)-1])) > 1e-9 {
			t.Errorf("%v has ticks %v, want %s from end to end", c.values, got, c.want)
		}
	}
}

func TestWhatCannotBeDrawnIsRefused(t *testing.T) {
	one := []float64{1}
	for want, c := range map[string]Chart{
		"0 series":              {},
		"1 values for 2 places": {Groups: []string{"a", "b"}, Series: []Series{{Y: one}}},
		"0 has no place":        {Y: Axis{Log: true}, Series: []Series{{X: one, Y: []float64{0}}}},
		"+Inf has no place":     {Series: []Series{{X: one, Y: []float64{math.Inf(1)}}}},
	} {
		if _, err := SVG(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
