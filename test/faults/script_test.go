//go:build unix

package faults

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/model/period"
)

const (
	market = "USD-SOFR-SIM"
	bp     = 1e-4
	// alertPerNode keeps jumps apart, however many of them a restart lets the monitor see at once.
	alertPerNode = "defaults:\n  alerts:\n    market_nodes: 1000\n"
)

// The tests quote a corner of the simulated cube: nine nodes with wings and three without.
var (
	expiries = []string{"1Y", "2Y", "3Y"}
	tenors   = []string{"1Y", "2Y", "3Y", "5Y"}
)

// feed makes the ticks of one simulated market.
type feed struct{ *simmarket.Market }

func newFeed(name string, seed uint64) feed {
	return feed{simmarket.New(simmarket.Options{Market: name, Seed: seed})}
}

func outsideCorner(tick events.Event) bool {
	quote, ok := tick.(*events.QuoteTick)
	return ok && (!slices.Contains(expiries, quote.Expiry) || !slices.Contains(tenors, quote.Tenor))
}

func (f feed) cube() []events.Event { return slices.DeleteFunc(f.Cube(), outsideCorner) }

func (f feed) ticks(n int) []events.Event {
	var ticks []events.Event
	for len(ticks) < n {
		if tick := f.Next(); !outsideCorner(tick) {
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

// atm moves one node's ATM vol alone.
func (f feed) atm(name, expiry, tenor string, vol float64) *events.QuoteTick {
	f.Advance(time.Second)
	return &events.QuoteTick{
		Kind: events.KindQuote, Market: name, Expiry: expiry, Tenor: tenor, Time: f.Now(), Type: events.QuoteNormal,
		Source: "simulated", Quotes: []events.Quote{{Offset: new(0.0), Mid: &vol}},
	}
}

// eventful is an opening cube and a session in which six nodes jump, each once and for good, and
// some ticks come in the wrong unit. It also returns the nodes that jump.
func eventful() (opening, session []events.Event, jumps []string) {
	f := newFeed(market, 1)
	opening = f.cube()
	for _, expiry := range expiries {
		for _, tenor := range tenors[:2] {
			session = append(session, f.ticks(200)...)
			session = append(session, f.atm(market, expiry, tenor, 85))
			f.Bump(period.Node{Expiry: period.MustParse(expiry), Tenor: period.MustParse(tenor)}, 30*bp)
			jumps = append(jumps, expiry+"x"+tenor)
		}
	}
	return opening, append(session, f.ticks(300)...), jumps
}

// outcome is what the ticks give with no server and no interruption.
type outcome struct {
	smiles map[string]*events.Smile
	// rejects are the refused ticks' reasons and times, in order.
	rejects []string
}

func uninterrupted(t *testing.T, ticks ...[]events.Event) outcome {
	t.Helper()
	run := offline.New(config.Default(), offline.Options{NoLMM: true, NoAlerts: true})
	defer func() { _ = run.Close() }()
	for _, tick := range slices.Concat(ticks...) {
		body := must(json.Marshal(tick))(t)
		var head struct{ Market string }
		if err := json.Unmarshal(body, &head); err != nil {
			t.Fatal(err)
		}
		if err := run.Add(files.Tick{Subject: tick.Subject(), Market: head.Market, Body: body}); err != nil {
			t.Fatal(err)
		}
	}
	want := outcome{smiles: map[string]*events.Smile{}}
	for _, event := range must(run.Flush(t.Context()))(t) {
		switch e := event.(type) {
		case *events.Smile:
			want.smiles[e.Subject()] = e
		case *events.Reject:
			want.rejects = append(want.rejects, e.TickSubject)
		}
	}
	return want
}

// differ compares the books, and the fits within what warm and cold starts may differ by.
func differ(got, want *events.Smile) error {
	if got == nil {
		return fmt.Errorf("%s has no smile", want.Subject())
	}
	if !got.QuoteTime.Equal(want.QuoteTime) || got.Forward != want.Forward || len(got.Quotes) != len(want.Quotes) || math.Abs(got.ATM-want.ATM) > 1e-10 {
		return fmt.Errorf("%s has %d quotes of %s, forward %g and ATM %g; want %d of %s, %g and %g", want.Subject(),
			len(got.Quotes), got.QuoteTime, got.Forward, got.ATM, len(want.Quotes), want.QuoteTime, want.Forward, want.ATM)
	}
	for i, w := range want.Quotes {
		g := got.Quotes[i]
		// An older quote is carried along by the fitted smile. The bound is far below the step of a tick.
		sameQuote := math.Abs(g.Market-w.Market) <= 0.001*bp
		if g.Offset != w.Offset || !sameQuote || math.Abs(g.Model-w.Model) > 0.05*bp {
			return fmt.Errorf("%s has the quote %+v, want %+v", want.Subject(), g, w)
		}
	}
	return nil
}
