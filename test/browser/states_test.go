package browser

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/gateway"
	"github.com/volstream/volstream/state/history"
)

// TestStates covers what the demo cannot be made to do in a moment, with a gateway behind a
// proxy's prefix.
func TestStates(t *testing.T) {
	p := newPage(t)
	var natsDown, historyUp, stalled atomic.Bool
	surfaces := query.NewMarkets(nil)
	surfaces.WatchStalls(func(string) []events.Stall {
		if !stalled.Load() {
			return nil
		}
		return []events.Stall{{Service: "smiles", Marks: true, Since: time.Now(), Reason: "no replica runs the market"}}
	})
	handler := gateway.New(gateway.Options{
		Surfaces:  surfaces,
		Connected: func() bool { return !natsDown.Load() },
		History: history.NewStream(func(context.Context, string, time.Time, func([]byte) error) error {
			if historyUp.Load() {
				return nil
			}
			return errors.New("the database is asleep")
		}, nil),
	})
	server := httptest.NewServer(http.StripPrefix("/desk", handler))
	defer server.Close()
	url := server.URL + "/desk/"
	publish := func(event events.Event, age time.Duration) {
		handler.Apply(&services.Input{Subject: event.Subject(), Stored: time.Now().Add(-age), Event: event})
	}
	smile := events.Smile{
		Kind: events.KindSmile, Market: "USD", Expiry: "1Y", Tenor: "1Y", Time: time.Now(), Status: events.StatusHeld,
		Reason: "<b>no fit</b>", Model: "of a later release", Forward: 0.04, Years: 1, ATM: 0.01,
	}

	p.run("empty", url, func(p *page) {
		p.see(`text(".banner").includes("No market has had a tick")`)
		for _, view := range []struct{ key, says string }{{"2", "No SABR-LMM yet"}, {"3", "No history yet"}, {"4", "No alert is open"}, {"5", "Nothing is held back"}, {"6", "no snapshot yet"}, {"1", "No smiles yet"}} {
			p.press(view.key, "]", "m", "b")
			p.see(`one("main").innerText.includes(%q)`, view.says)
		}
	})
	p.run("old", url, func(p *page) {
		publish(&smile, 10*time.Minute)
		p.see(`text("#state") === "Old: no update for 10 min" && document.title.startsWith("Old")`)
		p.see(`one("td.held") && text(".node .why") === "<b>no fit</b>"`)
		publish(&smile, 0)
		p.see(`text("#state") === "Live"`)
	})
	p.run("change from a mark", url, func(p *page) {
		p.see(`cell("1Yx1Y") === "100.0"`)
		for _, step := range []struct {
			atm        float64
			shows, key string
		}{{0.0103, "103.0", "b"}, {0.0102, "−1.0", "b"}, {0.0102, "+2.0", ""}} {
			moved := smile
			moved.ATM = step.atm
			publish(&moved, 0)
			p.see(`cell("1Yx1Y") === %q`, step.shows)
			p.press(step.key)
		}
	})
	p.run("looks", url, func(p *page) { testLooks(p, smile, publish) })
	p.run("read only", url, func(p *page) {
		p.see(`text("#access") === "Read only" && one("button[aria-label='Pin 1Yx1Y']")`)
		p.press("p")
		p.see(`text(".question").includes("This gateway takes no commands.") && !one(".question [type=submit]")`)
	})
	p.run("no NATS", url, func(p *page) {
		natsDown.Store(true)
		p.see(`text("#state") === "No NATS" && one("main.frozen")`)
		natsDown.Store(false)
		publish(&smile, 0)
		p.see(`text("#state") === "Live" && !one("main.frozen")`)
	})
	p.run("stalled", url, func(p *page) {
		stalled.Store(true)
		p.see(`text("#state") === "Stalled" && text(".banner").includes("no replica runs the market") && one("main.frozen")`)
		stalled.Store(false)
		publish(&smile, 0)
		p.see(`text("#state") === "Live" && !one("main.frozen")`)
	})
	p.run("no database", url+"?view=history", func(p *page) {
		p.see(`text(".series").includes("the database is asleep")`)
		historyUp.Store(true)
		p.see(`text(".series").includes("Nothing was recorded")`)
		historyUp.Store(false)
		p.click(".export")
		p.see(`text(".exporter").includes("the database is asleep")`)
	})
	p.run("a mistyped address", url+"?market=usd&node=<i>&view=none&map=none&range=none", func(p *page) {
		p.see(`one("#market").value === "USD" && cell("1Yx1Y") && text(".node").includes("No smile at <I>")`)
	})
	p.run("a phone", url, func(p *page) {
		p.do(chromedp.EmulateViewport(400, 800))
		publish(&smile, 0)
		for _, key := range "123456" {
			p.press(string(key))
			p.see(`text("#state") === "Live" && document.documentElement.scrollWidth <= 400 && one("main").scrollWidth <= 400`)
		}
	})
}

// testLooks sends an update whose nodes each rest on something else, and then removes them again.
func testLooks(p *page, model events.Smile, publish func(events.Event, time.Duration)) {
	marks := map[string]events.Mark{
		"2Y": {Basis: events.BasisQuoted},
		"3Y": {Basis: events.BasisFollowed},
		"4Y": {Basis: events.BasisPinned},
		"5Y": {Basis: events.BasisQuoted, Stale: true},
		"6Y": {Basis: events.BasisQuoted, Suspect: true},
		"7Y": {Basis: events.BasisQuoted, Suspect: true, Unconfirmed: true},
	}
	send := func(removed bool) {
		for tenor, mark := range marks {
			smile := model
			smile.Tenor = tenor
			smile.Status = events.StatusOK
			smile.Mark = mark
			smile.Removed = removed
			smile.Partial = true
			publish(&smile, 0)
		}
	}
	send(false)
	p.see(`(await (await fetch("ui/live")).json()).cells.length === 1 && cell("1Yx1Y") && !cell("1Yx2Y")`)
	publish(&model, 0)
	const withoutColour = `(td) => [getComputedStyle(td).fontWeight, getComputedStyle(td).fontStyle,
		getComputedStyle(td).backgroundImage === "none", getComputedStyle(td, "::before").content].join()`
	for range 2 {
		p.see(`new Set(all("td[data-node]:not(.held)").map(%s)).size === %d`, withoutColour, len(marks))
		p.press("t")
	}
	p.click("td[data-node='1Yx7Y']")
	p.see(`text("#node") === "1Yx7Y" && one(".node .badge.unconfirmed") && !one(".node .badge.ok")`)
	send(true)
	publish(&model, 0)
	p.see(`all("td[data-node]").length === 1 && text(".node").includes("No smile at 1Yx7Y")`)
}
