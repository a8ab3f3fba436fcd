package plot

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strings"
)

// The figure paints its own background, since the page's theme may not be the
// browser's. Series differ in marker and dash too, for readers who see no colour.
const style = `svg{--paper:#fff;--ink:#1f2328;--faint:#59636e;--rule:#dfe3e8;font:12px system-ui,sans-serif}
@media(prefers-color-scheme:dark){svg{--paper:#0d1117;--ink:#e6edf3;--faint:#9aa4af;--rule:#30363d}}
text{fill:var(--ink,#000)}.paper{fill:var(--paper,#fff)}.rule{stroke:var(--rule,#ddd)}
.title{font-size:15px;font-weight:600}.faint{fill:var(--faint,#555)}.value{font-size:10px}`

var (
	colours = [MaxSeries]string{"#2b7bd6", "#dd6b10", "#1a9e6e", "#c9509b", "#8c6ddb", "#b38f00", "#d64545", "#1ba3b8", "#848d97", "#9c6b4a"}
	dashes  = []string{"none", "7 3", "2 3"}
	markers = []string{"m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "m-3-3h6v6h-6z", "m0-4l4 7h-8z", "m0-4.5l4 4.5-4 4.5-4-4.5z"}
)

// A canvas is SVG being written. All text goes through escape.
type canvas struct{ bytes.Buffer }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder never fails
	return b.String()
}

func (c *canvas) begin(w, h int, title string) {
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">`, w, h)
	c.printf(`<title>%s</title><style>%s</style><rect class="paper" width="%d" height="%d"/>`, escape(title), style, w, h)
}

func (c *canvas) text(x, y float64, anchor, class, text string) {
	c.printf(`<text x="%.1f" y="%.1f" text-anchor="%s" class="%s">%s</text>`, x, y, anchor, class, escape(text))
}

func (c *canvas) rule(x1, y1, x2, y2 float64) {
	c.printf(`<path class="rule" d="M%.1f %.1fL%.1f %.1f"/>`, x1, y1, x2, y2)
}

func (c *canvas) line(series int, path string) {
	c.printf(`<path d="%s" fill="none" stroke="%s" stroke-width="2" stroke-dasharray="%s"/>`, path, colours[series], dashes[series%len(dashes)])
}

func (c *canvas) marker(series int, x, y float64) {
	c.printf(`<path d="M%.1f %.1f%s" fill="%s"/>`, x, y, markers[series%len(markers)], colours[series])
}

func (c *canvas) bar(series int, x, y, w, h float64) {
	c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`, x, y, w, h, colours[series])
}
