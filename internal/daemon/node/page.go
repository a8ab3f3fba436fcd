package node

import (
	"context"
	"net/url"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/front/httpapi"
	"github.com/earshot-mesh/earshot/internal/front/page"
)

func (n *Node) wirePage() error {
	c := n.config.Page
	share, err := url.Parse(c.ShareURL)
	if err != nil {
		return err
	}
	p := httpapi.Page{
		Names:    &page.Names{List: n.Library.List},
		Locator:  page.NewLocator(n.Store, n.Directory, n.Router.Map),
		Guests:   page.NewGuests(n.Library, n.Store, c.GuestQuota),
		Meter:    page.NewMeter(n.Library.Recall, n.Store, n.Router.Map, n.Status, n.log),
		Guard:    page.Guard{Hosts: slices.Concat(c.AllowedHosts, []string{share.Hostname()})},
		ShareURL: c.ShareURL,
	}
	n.fronts = append(n.fronts, page.Static, p.Meter.Front, n.api.MountPage(p))
	n.tasks = append(n.tasks, func(ctx context.Context) error {
		for minutes := time.Tick(page.SampleEvery); ; {
			select {
			case <-ctx.Done():
				return nil
			case <-minutes:
				p.Meter.Sample()
				p.Names.Tidy()
			}
		}
	})
	return nil
}
