// Package browser tests the dashboard in a real Chromium.
package browser

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/volstream/volstream/internal/testenv"
)

// patience is long because the machine may be busy. A passing test never uses it up.
const patience = time.Minute

// helpers are in scope of every expression that a test evaluates.
const helpers = `
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const text = (selector) => one(selector)?.textContent ?? "";
const param = (name) => new URLSearchParams(location.search).get(name);
const looks = (node) => one("td[data-node='" + node + "']")?.className ?? "";
const api = async (path) => (await fetch("v1/markets/" + param("market") + "/" + path)).json();
const cell = (node) => text("td[data-node='" + node + "']");
`

// page is a browser's tab. Any script error or breach of the content policy fails the test.
type page struct {
	t   *testing.T
	ctx context.Context
}

func findChromium(t *testing.T) string {
	for _, name := range []string{os.Getenv("VOLSTREAM_TEST_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	testenv.Missing(t, "Chromium: put it on the PATH, or name it in VOLSTREAM_TEST_CHROMIUM")
	return ""
}

func newPage(t *testing.T) *page {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(findChromium(t)), chromedp.DisableGPU, chromedp.WindowSize(1440, 1000), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // as root it does not start otherwise
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, closeBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var listener sync.WaitGroup
	t.Cleanup(func() {
		closeTab()
		closeBrowser()
		listener.Wait()
	})
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	console := chromedp.Console(ctx)
	listener.Go(func() {
		for message, err := range console {
			if err != nil {
				return
			}
			// Tests cause failed requests on purpose.
			if message.IsException() || message.Type == "error" && message.Source != "network" {
				t.Errorf("console: %s", message)
			}
		}
	})
	return &page{t, ctx}
}

// run gives a subtest the page, at an address.
func (p *page) run(name, url string, test func(p *page)) {
	p.t.Run(name, func(t *testing.T) {
		sub := &page{t, p.ctx}
		sub.do(chromedp.Navigate(url))
		test(sub)
	})
}

func (p *page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

func (p *page) press(keys ...string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(strings.Join(keys, "")))
}

// click presses the real mouse on the middle of an element.
func (p *page) click(selector string) {
	p.t.Helper()
	p.do(chromedp.MouseClickXY(p.pointIn(selector, 0.5)))
}

// fill types into a field, in place of what it holds.
func (p *page) fill(selector, text string) {
	p.t.Helper()
	p.see(`one(%[1]q) && (one(%[1]q).focus(), one(%[1]q).select(), true)`, selector)
	p.press(text)
}

// choose picks an option of a select, whose list a headless browser does not show.
func (p *page) choose(selector, option string) {
	p.t.Helper()
	p.see(`one(%[1]q) && (one(%[1]q).value = %[2]q, one(%[1]q).value === %[2]q)`, selector, option)
	p.see(`["input", "change"].every((name) => one(%q).dispatchEvent(new Event(name, {bubbles: true})))`, selector)
}

// download clicks on something, and returns the file that the browser then saves.
func (p *page) download(selector, pattern string) string {
	p.t.Helper()
	folder := p.t.TempDir()
	if _, err := chromedp.CallBrowser(p.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder}); err != nil {
		p.t.Fatal(err)
	}
	p.click(selector)
	var content []byte
	testenv.Eventually(p.t, func() (err error) {
		if saved, _ := filepath.Glob(filepath.Join(folder, pattern)); len(saved) > 0 {
			content, err = os.ReadFile(saved[0])
		}
		if err == nil && len(content) == 0 {
			return fmt.Errorf("no file %s was saved", pattern)
		}
		return err
	})
	return string(content)
}

// pointIn is halfway down an element, and some share of the way across.
func (p *page) pointIn(selector string, share float64) (x, y float64) {
	p.t.Helper()
	p.see("one(%q)", selector)
	box := value[struct{ X, Y, Width, Height float64 }](p, "(one(%[1]q).scrollIntoView({block: 'nearest'}), one(%[1]q).getBoundingClientRect().toJSON())", selector)
	return box.X + share*box.Width, box.Y + box.Height/2
}

func evaluate[T any](p *page, expression string) (T, error) {
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[T]("(async () => {"+helpers+"return "+expression+"})()", chromedp.EvalAwaitPromise))
}

func value[T any](p *page, format string, args ...any) T {
	p.t.Helper()
	result, err := evaluate[T](p, fmt.Sprintf(format, args...))
	if err != nil {
		p.t.Fatal(err)
	}
	return result
}

// see waits until an expression is true.
func (p *page) see(format string, args ...any) {
	p.t.Helper()
	expression := fmt.Sprintf(format, args...)
	testenv.Eventually(p.t, func() error {
		holds, err := evaluate[bool](p, "Boolean("+expression+")")
		if holds {
			return nil
		}
		shown, readErr := evaluate[string](p, `location.href + " " + document.body.innerText.replace(/\s+/g, " ")`)
		return errors.Join(fmt.Errorf("never saw %s in %.3000s", expression, shown), err, readErr)
	})
}
