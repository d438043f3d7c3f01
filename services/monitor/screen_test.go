package monitor_test

import (
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/model/period"
)

func (l alertLog) open() (rules []string) {
	last := map[string]events.AlertState{}
	for _, h := range l {
		last[h.ID] = h.State
	}
	for _, h := range l.raised("") {
		if last[h.ID] == events.AlertFiring {
			rules = append(rules, h.Rule)
		}
	}
	return rules
}

func TestASuspectsAlertStandsForAsLongAsItDoes(t *testing.T) {
	s := newSession(t, simmarket.Options{Seed: 3, Sparse: true, TicksPerSecond: 10})
	s.trade(10 * time.Second)
	s.tamper = func(tick *events.QuoteTick) bool {
		if q := tick.Quotes[0]; tick.Expiry+"x"+tick.Tenor == "5Yx5Y" && tick.Source == "simulated-dealer-a" {
			*q.Bid, *q.Ask = 2**q.Bid, 2**q.Ask
		}
		return true
	}
	s.trade(3 * time.Minute)
	if len(s.log) != 1 || s.log[0].Rule != "suspect_quote" || s.log[0].Source != "simulated-dealer-a" || s.log[0].Expiry != "5Y" {
		t.Fatalf("got %v", s.log)
	}
	s.tamper = nil
	if s.trade(30 * time.Second); len(s.log) != 2 || len(s.log.open()) != 0 {
		t.Errorf("got %v", s.log)
	}
}

func TestTheScreenRaisesEachOfItsRules(t *testing.T) {
	at := time.Date(2025, 2, 10, 13, 0, 0, 0, time.UTC)
	screen := &events.Screen{
		Kind: events.KindScreen, Market: "M", Time: at, Seq: 1, CurveTime: at.AddDate(0, 0, -14), CurveStale: true,
		Suspects: []events.Suspect{
			{Type: events.SuspectTrade, Expiry: "2025-06-13", Tenor: "1Y", Since: at, Value: 5 * bp, Expected: 100 * bp, Reason: "a wild trade"},
			{Type: events.SuspectCurve, Tenor: "10Y", Since: at, Value: 0.004, Expected: 0.04, Reason: "the 10Y point"},
		},
		Sources: []events.Source{{Name: "tight", Time: at.Add(-23 * time.Hour), Dead: true}, {Name: "live", Time: at}},
	}
	for name, end := range map[string]*events.Screen{
		"mended":  {Kind: events.KindScreen, Market: "M", Time: at, Seq: 2},
		"removed": {Kind: events.KindScreen, Market: "M", Time: at, Seq: 2, Removed: true},
	} {
		d := newDesk(t)
		d.feed(screen)
		if got := strings.Join(d.log.open(), " "); got != "suspect_trade suspect_curve dead_source stale_curve" {
			t.Fatalf("got %v", d.log)
		}
		if d.feed(end); len(d.log.open()) != 0 {
			t.Errorf("%s: got %v", name, d.log)
		}
	}
}

// One node's vol is raised slowly enough to pass the screen, until its swaption is worth more than its pieces.
func TestASwaptionWorthMoreThanItsPiecesIsFound(t *testing.T) {
	s := newSession(t, simmarket.Options{Seed: 3})
	s.trade(30 * time.Second)
	if len(s.log) > 0 {
		t.Fatalf("a sound cube gave %v", s.log)
	}
	for range 5 {
		s.market.Bump(period.Node{Expiry: period.MustParse("4Y"), Tenor: period.MustParse("5Y")}, 3*bp)
		s.trade(20 * time.Second)
	}
	found := s.log.raised("triangle_arbitrage")
	if len(found) != 1 || !strings.HasPrefix(found[0].Summary, "4Yx5Y: it is worth more than its two pieces, 4Yx1Y and 5Yx4Y") {
		t.Errorf("got %v", s.log)
	}
}
