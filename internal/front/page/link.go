package page

import (
	"fmt"
	"net/url"

	qrcode "github.com/skip2/go-qrcode"

	"github.com/earshot-mesh/earshot/internal/api"
)

// Link returns the link to a name's page at base. All that follows base means
// the same on every router.
func Link(base, name string) (api.PageLink, error) {
	link := api.PageLink{URL: base + "/#file=" + url.QueryEscape(name)}
	code, err := qrcode.New(link.URL, qrcode.Medium)
	if err != nil {
		return link, fmt.Errorf("make a QR code: %w", err)
	}
	for _, modules := range code.Bitmap() {
		row := make([]byte, len(modules))
		for i, dark := range modules {
			row[i] = '0'
			if dark {
				row[i] = '1'
			}
		}
		link.QR = append(link.QR, string(row))
	}
	return link, nil
}
