package monitor_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

const day = 24 * time.Hour

var opening = time.Date(2025, 2, 10, 13, 0, 0, 0, time.UTC)

// edit changes the smile of the node with an index.
type edit func(node int, s *events.Smile)

func unchanged(int, *events.Smile) {}

func only(index int, change func(*events.Smile)) edit {
	return func(node int, s *events.Smile) {
		if node == index {
			change(s)
		}
	}
}

// smileAt is a good fit whose quote wobbles by a tenth of a basis point.
func smileAt(node int, at time.Time, round int) *events.Smile {
	vol := 90*bp + 0.1*bp*math.Sin(float64(7*round+node))
	return &events.Smile{
		Kind: events.KindSmile, Expiry: fmt.Sprintf("%dY", node+1), Tenor: "10Y", Time: at, QuoteTime: at,
		Status: events.StatusOK, Model: "hagan", ATM: vol, Forward: 0.04,
		Params: events.SABR{Alpha: 0.03, Beta: 0.5, Rho: 0.1, Nu: 0.3, Shift: 0.03},
		StdErr: events.SABRErrors{Rho: 0.005, Nu: 0.005}, Fit: events.SmileFit{RMS: 0.3 * bp},
		Quotes: []events.FittedQuote{{Market: vol, Model: vol, State: events.QuoteUsed}},
	}
}

// cube quotes all its nodes once in each round: at one time, or spread over the round.
type cube struct {
	*desk
	nodes     int
	every     time.Duration
	staggered bool
	round     int
}

func newCube(t *testing.T, nodes int, every time.Duration) *cube {
	return &cube{desk: newDesk(t), nodes: nodes, every: every}
}

func (c *cube) now() time.Time { return opening.Add(time.Duration(c.round) * c.every) }

// run leaves out a smile whose Kind the edit has cleared.
func (c *cube) run(rounds int, change edit) {
	for range rounds {
		c.round++
		for node := range c.nodes {
			at := c.now()
			if c.staggered {
				at = at.Add(c.every * time.Duration(node) / time.Duration(c.nodes))
			}
			smile := smileAt(node, at, c.round)
			if change(node, smile); smile.Kind != "" {
				c.apply(smile)
			}
			if c.staggered {
				c.flush()
			}
		}
		c.flush()
	}
}

func rms(value float64) func(*events.Smile) {
	return func(s *events.Smile) { s.Fit.RMS = value * bp }
}

func higher(vol float64) func(*events.Smile) {
	return func(s *events.Smile) { s.ATM += vol * bp }
}

func all(change func(*events.Smile)) edit { return func(_ int, s *events.Smile) { change(s) } }

func mustSay(t *testing.T, h heard, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(h.Summary, word) {
			t.Errorf("the summary %q lacks %q", h.Summary, word)
		}
	}
}

func TestAFitErrorGoesPendingFiringResolved(t *testing.T) {
	c := newCube(t, 10, time.Second)
	c.run(5, unchanged)
	c.run(8, only(4, rms(4)))
	c.run(5, unchanged)
	c.expect()

	began := c.now().Add(time.Second)
	c.run(15, only(4, rms(4)))
	fired := c.expect("fit_error firing")[0]
	if fired.Expiry != "5Y" || fired.Tenor != "10Y" || fired.Value != 4*bp || fired.Threshold != 2*bp || !fired.Time.Equal(began.Add(10*time.Second)) {
		t.Errorf("got %+v", fired.Alert)
	}
	mustSay(t, fired, "5Yx10Y", "4.0 bp")

	c.run(100, only(4, rms(1.8)))
	c.run(20, unchanged)
	c.run(1, only(4, rms(2.5)))
	c.run(20, unchanged)
	c.expect()
	c.run(15, unchanged)
	if resolved := c.expect("fit_error resolved")[0]; resolved.ID != fired.ID || !resolved.Since.Equal(fired.Time) {
		t.Errorf("%+v does not resolve %+v", resolved.Alert, fired.Alert)
	}
}

func TestFarWingsAreDiscountedUnlessTheyAreOutliers(t *testing.T) {
	for quote, want := range map[events.FittedQuote]bool{
		{Offset: -200 * bp, State: events.QuoteUsed}:    true,
		{Offset: -400 * bp, State: events.QuoteUsed}:    false,
		{Offset: -400 * bp, State: events.QuoteOutlier}: true,
	} {
		c := newCube(t, 1, time.Second)
		c.run(30, all(func(s *events.Smile) {
			quote.Market, quote.Model = 100*bp, 106*bp
			s.Quotes, s.Fit.RMS = append(s.Quotes, quote), 3*bp
		}))
		if got := len(c.log) > 0; got != want {
			t.Errorf("%+v gave %d alerts", quote, len(c.log))
		}
	}
}

func TestDailyDataFiresAndResolvesOnItsOwnDay(t *testing.T) {
	c := newCube(t, 10, day)
	c.run(3, unchanged)
	c.run(1, only(2, func(s *events.Smile) { s.ATM, s.Fit.RMS = s.ATM+40*bp, 9*bp }))
	for _, h := range c.expect("fit_error firing", "atm_jump firing") {
		if !h.Time.Equal(c.now()) {
			t.Errorf("%s is stamped %v, not %v", h.Rule, h.Time, c.now())
		}
	}
	c.run(1, unchanged)
	c.expect("fit_error resolved", "atm_jump resolved")
}

func TestAStandingFlawIsOneAlert(t *testing.T) {
	c := newCube(t, 40, day)
	c.run(10, all(rms(4)))
	if fired := c.expect("fit_error firing")[0]; len(fired.Nodes) != 40 || fired.Nodes[9] != "10Yx10Y" || fired.Expiry != "" {
		t.Errorf("got %+v", fired.Alert)
	}
}

func TestAFitThatGetsFarWorseIsReportedAgain(t *testing.T) {
	c := newCube(t, 40, time.Second)
	c.run(5, all(rms(3)))
	c.expect("fit_error firing")
	c.run(5, func(node int, s *events.Smile) { rms(3)(s); only(7, rms(30))(node, s) })
	if fired := c.expect("fit_error firing")[0]; fired.Expiry != "8Y" || fired.Revision != 0 {
		t.Errorf("got %+v", fired.Alert)
	}

	c = newCube(t, 5, time.Second)
	c.run(20, only(0, rms(3)))
	c.run(20, only(0, rms(30)))
	if log := c.expect("fit_error firing", "fit_error firing"); log[1].ID != log[0].ID || log[1].Revision != 1 || log[1].Value != 30*bp {
		t.Errorf("got %v", log)
	}
}

func TestAFlappingConditionIsDamped(t *testing.T) {
	c := newCube(t, 5, day)
	bound := only(1, func(s *events.Smile) { s.AtBound = []string{"rho"} })
	for range 30 {
		c.run(1, bound)
		c.run(1, unchanged)
	}
	mustSay(t, c.expect("at_bound firing", "at_bound resolved", "at_bound firing")[0], "rho is at its bound")
}

func TestAYoungMarketCatchesAJump(t *testing.T) {
	for _, every := range []time.Duration{time.Millisecond, time.Second, time.Minute, time.Hour, day} {
		c := newCube(t, 10, every)
		c.run(1, unchanged)
		c.run(1, only(3, higher(10)))
		c.finish()
		fired := c.expect("atm_jump firing")[0]
		if fired.Expiry != "4Y" || math.Abs(fired.Value-10*bp) > 0.2*bp || !fired.Time.Equal(c.now()) {
			t.Errorf("every %v: got %+v", every, fired.Alert)
		}
		mustSay(t, fired, "4Yx10Y", "+10.0 bp, from 89.9 to 99.9 bp")
	}
}

func TestAJumpIsMeasuredAgainstTheNodesOwnMoves(t *testing.T) {
	c := newCube(t, 2, time.Minute)
	lively := func(node int, s *events.Smile) { s.ATM += float64(node) * 1.5 * bp * math.Sin(float64(2*c.round)) }
	c.run(100, lively)
	c.run(1, func(node int, s *events.Smile) { lively(node, s); s.ATM += 5 * bp })
	if fired := c.expect("atm_jump firing")[0]; fired.Expiry != "1Y" {
		t.Errorf("got %+v", fired.Alert)
	}
}

func TestTicksAfterDailyDataAreJudgedAsTicks(t *testing.T) {
	c := newCube(t, 5, day)
	c.run(60, all(func(s *events.Smile) { s.ATM += 2 * bp * math.Sin(float64(2*c.round)) }))
	c.run(1, unchanged)
	c.every, c.round = time.Second, c.round*int(day/time.Second)
	c.run(60, unchanged)
	c.expect()
	c.run(6*60, func(node int, s *events.Smile) {
		only(0, higher(5))(node, s)
		only(1, func(s *events.Smile) { s.Kind = "" })(node, s)
	})
	c.expect("atm_jump firing", "atm_jump resolved", "stale_quotes firing")
}

func TestAShapeJumpIsMeasuredAgainstItsStandardError(t *testing.T) {
	c := newCube(t, 2, time.Minute)
	vague := only(1, func(s *events.Smile) { s.StdErr.Rho = 0.2 })
	c.run(20, vague)
	c.run(1, func(node int, s *events.Smile) { vague(node, s); s.Params.Rho += 0.3 })
	fired := c.expect("param_jump firing")[0]
	if fired.Expiry != "1Y" || fired.Param != "rho" {
		t.Errorf("got %+v", fired.Alert)
	}
	// To first order the skew is rho nu / 2, so 0.3 of rho is 4.5 bp at 100 bp.
	mustSay(t, fired, "from 0.10 to 0.40", "about 4.", "bp")
}

func TestANewModelIsNoJump(t *testing.T) {
	c := newCube(t, 5, time.Minute)
	c.run(20, unchanged)
	c.run(20, all(func(s *events.Smile) { s.Params.Beta, s.Params.Rho = 0, 0.5 }))
	c.expect()
}

func TestAMarketMoveIsOneAlert(t *testing.T) {
	for _, every := range []time.Duration{time.Second, 30 * time.Second, 5 * time.Minute} {
		c := newCube(t, 90, every)
		c.staggered = true
		c.run(3, unchanged)
		c.run(2+int(2*time.Minute/every), all(higher(12)))
		last := c.log[len(c.log)-1]
		if len(c.log.raised("")) != 1 || last.State != events.AlertResolved || len(last.Nodes) != 90 || len(c.log) > 12 {
			t.Errorf("a round every %v:%v", every, c.log)
		}
		if every == time.Second {
			mustSay(t, c.expect("atm_jump firing", "atm_jump resolved")[0], "90 of 90 nodes", "median +12.0 bp")
		}
	}
}

func TestJumpsApartAreAlertsApart(t *testing.T) {
	c := newCube(t, 20, time.Second)
	c.run(5, unchanged)
	for last := range 4 {
		c.run(60, func(node int, s *events.Smile) {
			if node <= last {
				s.ATM += 10 * bp
			}
		})
		if fired := c.expect("atm_jump firing", "atm_jump resolved")[0]; fired.Expiry != fmt.Sprintf("%dY", last+1) {
			t.Errorf("got %+v", fired.Alert)
		}
	}
}

func TestBorrowersDoNotEchoTheirDonor(t *testing.T) {
	c := newCube(t, 10, time.Minute)
	borrow := func(node int, s *events.Smile) {
		if node > 0 {
			s.Status, s.Donors = events.StatusBorrowed, []string{"1Yx10Y"}
		}
	}
	c.run(20, borrow)
	c.run(1, func(node int, s *events.Smile) {
		borrow(node, s)
		s.Params.Rho, s.AtBound, s.Fit.RMS = 0.999, []string{"rho"}, 5*bp
		c.apply(&events.Density{Expiry: s.Expiry, Tenor: s.Tenor, ArbitrageInQuotes: true, Forward: 0.04, FreeFrom: 0.025, FreeTo: 0.1})
	})
	c.finish()
	log := c.log
	c.log = nil
	slices.SortFunc(log, func(a, b heard) int { return strings.Compare(a.Rule, b.Rule) })
	for i, rule := range []string{"arbitrage", "at_bound", "fit_error", "param_jump"} {
		if len(log) != 4 || log[i].Rule != rule || log[i].Expiry != "1Y" {
			t.Fatalf("got %v", log)
		}
	}
	mustSay(t, log[0], "-150 to +600 bp")

	c = newCube(t, 10, time.Minute)
	c.run(20, borrow)
	c.run(1, func(node int, s *events.Smile) { borrow(node, s); only(5, higher(10))(node, s) })
	c.expect("atm_jump firing")
}

func TestADriftFiresAndEnds(t *testing.T) {
	for name, test := range map[string]struct {
		every  time.Duration
		change func(s *events.Smile, share float64)
	}{
		"atm by the minute": {time.Minute, func(s *events.Smile, share float64) { s.ATM += 12 * bp * share }},
		"rho by the minute": {time.Minute, func(s *events.Smile, share float64) { s.Params.Rho -= 0.2 * share }},
		"nu by the second":  {time.Second, func(s *events.Smile, share float64) { s.Params.Nu += 0.15 * share }},
		"atm by the day":    {day, func(s *events.Smile, share float64) { s.ATM += 60 * bp * share }},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCube(t, 3, test.every)
			c.run(40, unchanged)
			drifted := only(0, func(s *events.Smile) { test.change(s, min(1, float64(c.round-40)/60)) })
			c.run(60, drifted)
			if fired := c.expect("smile_drift firing")[0]; !strings.HasPrefix(name, fired.Param) || fired.Expiry != "1Y" {
				t.Errorf("got %+v", fired.Alert)
			}
			c.run(max(60, int(90*time.Minute/test.every)), drifted)
			c.expect("smile_drift resolved")
		})
	}
}

func TestAFrozenNodeIsStaleButANightIsNot(t *testing.T) {
	for name, freeze := range map[string]func(*events.Smile){
		"no ticks":      func(s *events.Smile) { s.Kind = "" },
		"repeated ones": func(s *events.Smile) { s.Quotes[0].Market = 90 * bp },
	} {
		c := newCube(t, 6, 5*time.Second)
		c.staggered = true
		c.run(50, unchanged)
		c.round += int(14 * time.Hour / c.every)
		c.run(50, unchanged)
		c.run(55, only(2, freeze))
		c.expect()
		c.run(15, only(2, freeze))
		if fired := c.expect("stale_quotes firing")[0]; fired.Expiry != "3Y" {
			t.Errorf("%s: got %+v", name, fired.Alert)
		}
		c.run(10, unchanged)
		c.expect("stale_quotes resolved")
	}
}

func TestQuotesPastTheirAgeAreStale(t *testing.T) {
	c := newCube(t, 6, day)
	c.run(2, unchanged)
	c.run(1, only(0, func(s *events.Smile) { s.Quotes = append(s.Quotes, events.FittedQuote{State: events.QuoteStale}) }))
	mustSay(t, c.expect("stale_quotes firing")[0], "1 of its 2 quotes")
}

func TestABurstOfRejects(t *testing.T) {
	c := newCube(t, 2, 10*time.Second)
	reject := &events.Reject{Time: opening.AddDate(50, 0, 0), Reason: "send decimals"}
	for range 30 {
		c.run(1, unchanged)
		c.feed(reject)
	}
	c.expect()
	c.feed(slices.Repeat([]events.Event{reject}, 50)...)
	fired := c.expect("reject_burst firing")[0]
	if mustSay(t, fired, "send decimals"); !fired.Time.Equal(c.now()) {
		t.Errorf("stamped %v", fired.Time)
	}
	c.run(12, unchanged)
	c.expect("reject_burst resolved")

	d := newDesk(t)
	d.feed(slices.Repeat([]events.Event{reject}, 10)...)
	d.expect("reject_burst firing")
}

func TestASilentFeedGoesByTheWallClock(t *testing.T) {
	c := newCube(t, 2, time.Second)
	c.wall = opening.AddDate(1, 0, 0)
	c.wait(time.Hour, time.Minute)
	for range 20 {
		c.run(1, unchanged)
		c.wait(time.Second, time.Second)
	}
	c.wait(28*time.Second, time.Second)
	c.expect()
	c.wait(3*time.Second, time.Second)
	mustSay(t, c.expect("silent_feed firing")[0], "31 s")

	c.restart()
	c.wait(time.Hour, time.Minute)
	c.expect()
	c.run(1, unchanged)
	c.expect("silent_feed resolved")
}

func TestADailyFeedIsNotSilentOverAWeekend(t *testing.T) {
	c := newCube(t, 2, day)
	c.wall = opening
	c.run(1, unchanged)
	c.wait(day, time.Hour)
	c.run(1, unchanged)
	c.expect("silent_feed firing", "silent_feed resolved")
	for _, days := range []time.Duration{1, 1, 3, 1, 1, 1, 1, 4, 1} {
		c.wait(days*day, time.Hour)
		c.run(1, unchanged)
	}
	c.expect()
	c.wait(20*day, time.Hour)
	c.expect("silent_feed firing")
}

func TestTheMonitorsOwnDowntimeIsNoSilence(t *testing.T) {
	c := newCube(t, 2, time.Second)
	c.wall = opening
	c.run(3, unchanged)
	c.restart()
	c.wall = c.wall.Add(time.Hour)
	c.wait(10*time.Second, time.Second)
	c.run(1, unchanged)
	c.expect()
}

func TestAJumpOnTheLastTickComesOutLive(t *testing.T) {
	c := newCube(t, 5, 100*time.Millisecond)
	c.wall = opening
	c.run(5, unchanged)
	c.run(1, only(0, higher(10)))
	c.wait(time.Second, time.Second)
	c.expect("atm_jump firing")
}
