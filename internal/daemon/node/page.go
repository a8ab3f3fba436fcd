package node

import (
	"context"
	"net/url"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/front/httpapi"
	"github.com/earshot-mesh/earshot/internal/front/page"
)

func (n *Node) wirePage() error {
	c := n.config.Page
	share, err := url.Parse(c.ShareURL)
	if err != nil {
		return err
	}
	listing := page.NewNames(n.Library.ListAndCount)
	meter := page.NewMeter(n.Library.Recall, n.Store, n.Router.Map, n.Status, n.log)
	guard := n.api.MountPage(httpapi.Page{
		Names: listing, Meter: meter, Store: n.Store, Map: n.Router.Map, ShareURL: c.ShareURL,
		Locator: page.NewLocator(n.Store, n.Directory, n.Router.Map, n.log),
		Guests:  page.NewGuests(n.Library, n.Store, c.GuestQuota),
		Guard:   page.Guard{Hosts: slices.Concat(c.AllowedHosts, []string{share.Hostname()})},
	})
	n.fronts = append(n.fronts, page.Static, meter.Front, guard)
	n.tasks = append(n.tasks, func(ctx context.Context) error {
		task.Every(ctx, page.SampleEvery, func() {
			meter.Sample()
			listing.Tidy()
		})
		return nil
	})
	return nil
}
