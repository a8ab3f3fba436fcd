package e2e_test

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// A tab is a page in headless Chromium. A script error or a breach of the page's
// own policy fails its test.
type tab struct {
	t         *testing.T
	ctx       context.Context
	downloads string
}

func openTab(t *testing.T) *tab {
	t.Helper()
	labtest.Need(t, "chromium")
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox,
		chromedp.WSURLReadTimeout(labtest.Timeout),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("autoplay-policy", "no-user-gesture-required"),
		// The browser reaches loopback alone. A name makes the page insecure, as it is on a router.
		chromedp.Flag("host-resolver-rules", "MAP *.lan 127.0.0.1, MAP *.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	b := &tab{t: t, downloads: t.TempDir()}
	allocator, quit := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	b.ctx = ctx
	messages := chromedp.Console(ctx)
	var console sync.WaitGroup
	console.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			breaksPolicy := m.Source == "security" && strings.Contains(m.Text, "Content Security Policy")
			if m.IsException() || breaksPolicy {
				t.Errorf("the page says: %v", m)
			}
		}
	})
	t.Cleanup(func() { closeTab(); quit(); console.Wait() })
	_, err := chromedp.CallBrowser(ctx, browser.SetDownloadBehavior,
		browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: b.downloads})
	labtest.Must(t, err)
	return b
}

// pageOf returns the address of a router's page, on the host's loopback.
func pageOf(t *testing.T, r *lab.Router) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	labtest.Must(t, err)
	t.Cleanup(func() { l.Close() })
	go func() { _ = r.Forward(l, lab.ListenAddr) }()
	return fmt.Sprintf("http://%s.lan:%d/", r.Name, l.Addr().(*net.TCPAddr).Port)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, labtest.Timeout)
	defer cancel()
	labtest.Must(b.t, chromedp.Do(ctx, steps...))
}

// eval returns a JavaScript expression's value as text, once it has settled.
func (b *tab) eval(expression string) (string, error) {
	ctx, cancel := context.WithTimeout(b.ctx, labtest.Timeout)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[string]("(async () => String(await ("+expression+")))()", chromedp.EvalAwaitPromise))
}

// await waits until an expression's value has a text in it.
func (b *tab) await(expression, want string) {
	b.t.Helper()
	labtest.Await(b.t, fmt.Sprintf("%s to have %q", expression, want), func() error {
		got, err := b.eval(expression)
		if err == nil && !strings.Contains(got, want) {
			err = fmt.Errorf("it is %q", got)
		}
		return err
	})
}

// see waits until an element shows a text.
func (b *tab) see(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q).innerText", selector), text)
}
