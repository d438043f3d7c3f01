package smiles

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/period"
)

var capMaturities = []string{"1Y", "2Y", "3Y", "5Y", "7Y", "10Y"}

func mondayPlus(seconds int) time.Time { return monday.Add(time.Duration(seconds) * time.Second) }

// capTick makes a tick of strikes in percent and vols in bp. A strike of zero stands for the money.
func capTick(maturity, source string, at time.Time, pairs ...float64) *events.CapTick {
	t := &events.CapTick{Kind: events.KindCap, Market: testMarket, Maturity: maturity, Source: source, Time: at, Type: events.QuoteNormal}
	for i := 0; i < len(pairs); i += 2 {
		q := events.Quote{Strike: new(pairs[i] / 100), Mid: new(pairs[i+1] * bp)}
		if pairs[i] == 0 {
			q.Strike, q.Offset = nil, q.Strike
		}
		t.Quotes = append(t.Quotes, q)
	}
	return t
}

func cmsTick(maturity string, at time.Time, spread float64) *events.CMSTick {
	return &events.CMSTick{
		Kind: events.KindCMS, Market: testMarket, Tenor: "10Y", Maturity: maturity, Time: at, Quotes: []events.CMSQuote{{Mid: new(spread * bp)}},
	}
}

func correlationTick(expiry string, at time.Time, correlation float64) *events.SpreadTick {
	return &events.SpreadTick{
		Kind: events.KindSpread, Market: testMarket, Long: "10Y", Short: "2Y", Expiry: expiry, Time: at, Type: events.QuoteCorrelation,
		Quotes: []events.Quote{{Offset: new(0.0), Mid: &correlation}},
	}
}

// capRig has a curve, and every cap at 100 bp at three strikes.
func capRig(t *testing.T, sources ...string) *rig {
	r := newRig(t, testMarket, DefaultSettings())
	r.feed(flatCurve(monday, testForward))
	for _, source := range append(sources, "")[:max(len(sources), 1)] {
		for _, maturity := range capMaturities {
			r.feed(capTick(maturity, source, monday, 0, 100, 3, 100, 5, 100))
		}
	}
	return r
}

// wantMarks compares an instrument's published quotes, in bp, with a ? after those that are unconfirmed.
func (r *rig) wantMarks(name, want string) {
	r.t.Helper()
	var got []string
	for _, q := range r.core.instruments.latest.Quotes {
		if q.Name() != name {
			continue
		}
		text := fmt.Sprintf("%.0f", (q.Mid+q.Moved)/bp)
		if q.Unconfirmed {
			text += "?"
		}
		if q.Stale {
			text += "s"
		}
		got = append(got, text)
	}
	if text := strings.Join(got, " "); text != want {
		r.t.Errorf("the %s is at %q, not %q", name, text, want)
	}
}

func (r *rig) wantSuspects(want ...string) {
	r.t.Helper()
	var got []string
	for _, s := range r.screen.Suspects {
		got = append(got, s.Instrument+" "+string(s.State))
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("the suspects are %+v, not %q", r.screen.Suspects, want)
	}
}

func (r *rig) decide(action events.Action, suspect, source string) {
	r.t.Helper()
	r.feed(&events.Command{Kind: events.KindCommand, Market: testMarket, Action: action, Suspect: suspect, Source: source})
	if audit, ok := r.other[len(r.other)-1].(*events.Audit); !ok || audit.Refusal != nil {
		r.t.Fatalf("%s gave %+v", action, r.other[len(r.other)-1])
	}
}

func TestAWildCapQuoteIsHeldUntilItIsCorrected(t *testing.T) {
	r := capRig(t)
	r.feed(capTick("5Y", "", mondayPlus(1), 0, 101, 3, 200, 5, 101))
	r.wantMarks("5Y cap", "101 101 101")
	r.wantSuspects("5Y cap held")
	if s := r.screen.Suspects[0]; s.Type != events.SuspectCap || math.Abs(s.Value-200*bp) > 1e-12 || !strings.Contains(s.Reason, "at 3.00%") {
		t.Errorf("%+v", s)
	}
	r.feed(capTick("5Y", "", mondayPlus(2), 3, 102))
	r.wantMarks("5Y cap", "101 102 101")
	r.wantSuspects()
}

func TestALoneSourceThatStandsByItsCapGetsItUnconfirmed(t *testing.T) {
	r := capRig(t)
	r.feed(capTick("5Y", "", mondayPlus(1), 3, 150))
	id := r.screen.Suspects[0].ID
	r.feed(capTick("5Y", "", mondayPlus(1), 3, 150), capTick("5Y", "", mondayPlus(30), 3, 151))
	r.wantMarks("5Y cap", "100 100 100")
	r.restart(DefaultSettings())
	r.feed(capTick("5Y", "", mondayPlus(62), 3, 150))
	r.wantMarks("5Y cap", "100 150? 100")
	r.wantSuspects("5Y cap unconfirmed")
	r.decide(events.ActionAccept, id, "")
	r.wantMarks("5Y cap", "100 150 100")
	r.wantSuspects()

	r.feed(capTick("2Y", "", mondayPlus(63), 5, 30))
	r.decide(events.ActionDismiss, r.screen.Suspects[0].ID, "")
	r.wantMarks("2Y cap", "100 100 100")
	r.wantSuspects()
}

func TestAnUnconfirmedATMCarriesItsStrikesAndGivesThemBack(t *testing.T) {
	r := capRig(t)
	r.feed(capTick("5Y", "", mondayPlus(1), 0, 110))
	r.wantMarks("5Y cap", "110? 110 110")
	r.wantSuspects("5Y cap unconfirmed")
	r.feed(capTick("5Y", "", mondayPlus(2), 0, 101))
	r.wantMarks("5Y cap", "101 101 101")
	r.wantSuspects()
}

func TestARealJumpInCapsEndsFullyMarked(t *testing.T) {
	for _, vol := range []float64{110, 125, 160, 60} {
		for _, order := range [][]int{{0, 1, 2, 3, 4, 5}, {5, 4, 3, 2, 1, 0}, {3, 0, 5, 1, 4, 2}} {
			r := capRig(t)
			for _, i := range order {
				r.feed(capTick(capMaturities[i], "", mondayPlus(5), 0, vol, 3, vol, 5, vol))
			}
			r.wantSuspects()
			for _, maturity := range capMaturities {
				r.wantMarks(maturity+" cap", fmt.Sprint(vol, vol, vol))
			}
		}
	}
}

func TestOneWrongStrikeOnEveryCapIsNoJump(t *testing.T) {
	r := capRig(t)
	for _, maturity := range capMaturities {
		r.feed(capTick(maturity, "", mondayPlus(5), 0, 100, 3, 130, 5, 100))
	}
	r.wantMarks("5Y cap", "100 100 100")
}

func TestSwaptionsConfirmACap(t *testing.T) {
	r := capRig(t)
	nodes := []string{"1Yx1Y", "2Yx1Y", "3Yx1Y", "5Yx1Y"}
	for _, node := range nodes {
		r.feed(quotes(node, monday, 0, 100*bp))
	}
	r.feed(capTick("5Y", "", mondayPlus(1), 0, 100))
	r.feed(capTick("5Y", "", mondayPlus(2), 0, 125))
	r.wantSuspects("5Y cap held")
	for _, node := range nodes {
		r.feed(quotes(node, mondayPlus(3), 0, 124*bp))
	}
	r.wantSuspects()
	r.wantMarks("5Y cap", "125 125 125")
}

func TestSourcesOfACapConfirmAndOutvoteOneAnother(t *testing.T) {
	r := capRig(t, "a", "b", "c")
	r.feed(capTick("5Y", "a", mondayPlus(1), 3, 110))
	r.wantSuspects("5Y cap held")
	r.feed(capTick("5Y", "b", mondayPlus(2), 3, 111))
	r.wantMarks("5Y cap", "100 100 100 111 110 100 100 100")
	r.wantSuspects("5Y cap outvoted")
	r.decide(events.ActionMute, "", "a")
	r.decide(events.ActionMute, "", "b")
	r.wantMarks("5Y cap", "100 100 100")
	r.decide(events.ActionUnmute, "", "a")
	r.decide(events.ActionUnmute, "", "b")
	r.decide(events.ActionDismiss, r.screen.Suspects[0].ID, "")
	r.wantSuspects()

	r.feed(capTick("5Y", "c", mondayPlus(9*3600), 0, 102, 3, 110, 5, 102))
	r.wantMarks("5Y cap", "102 110 102")
}

func TestAFirstCapIsJudgedByItsNeighbours(t *testing.T) {
	r := capRig(t)
	r.feed(capTick("4Y", "", mondayPlus(1), 3, 104, 5, 10))
	r.wantMarks("4Y cap", "104")
	r.wantSuspects("4Y cap held")
}

func TestCapsFollowTheRulesOfTicks(t *testing.T) {
	r := capRig(t)
	r.feed(capTick("5Y", "", mondayPlus(10), 3, 102), capTick("5Y", "", mondayPlus(5), 3, 101))
	r.wantMarks("5Y cap", "100 102 100")

	withdrawal := capTick("5Y", "", mondayPlus(20), 3, 0)
	withdrawal.Quotes[0] = events.Quote{Strike: new(0.03), Remove: true}
	r.feed(withdrawal, capTick("5Y", "", mondayPlus(15), 3, 101))
	r.wantMarks("5Y cap", "100 100")

	replacement := capTick("5Y", "", mondayPlus(30), 4, 99)
	replacement.Replace = true
	replacement.Index = "1D"
	r.feed(replacement, capTick("5Y", "", mondayPlus(25), 5, 101))
	r.wantMarks("5Y cap", "99")

	first, second := capTick("2Y", "", mondayPlus(40), 3, 101), capTick("2Y", "", mondayPlus(40), 3, 102)
	first.ID, second.ID = "1", "2"
	r.feed(first, second, first, capTick("2Y", "", mondayPlus(50), 0, 103))
	r.wantMarks("2Y cap", "103 105 103")

	first, second = capTick("7Y", "", mondayPlus(60), 3, 101), capTick("10Y", "", mondayPlus(60), 3, 101)
	first.Update, second.Update = events.Update{ID: "u", Size: 2}, events.Update{ID: "u", Size: 2}
	r.feed(first)
	r.wantMarks("7Y cap", "100 100 100")
	r.feed(second)
	r.wantMarks("7Y cap", "100 101 100")

	r.feed(flatCurve(monday.Add(48*time.Hour), testForward))
	r.wantMarks("7Y cap", "100s 101s 100s")
	r.feed(capTick("7Y", "", monday.Add(48*time.Hour), 0, 102))
	r.wantMarks("7Y cap", "102 103 102")
	r.feed(flatCurve(monday.AddDate(0, 2, 0), testForward), flatCurve(monday.AddDate(0, 2, 1), testForward))
	r.wantMarks("7Y cap", "")
}

func TestACapsPremiumKeepsTheVolThatItMeant(t *testing.T) {
	r := capRig(t)
	curves, _ := r.core.book.Curves()
	c, err := caplet.New(curves, caplet.Conventions{}, caplet.Terms{Maturity: period.MustParse("5Y")})
	if err != nil {
		t.Fatal(err)
	}
	spot := curves.Discount(curves.Conventions().Spot(curves.Today()))
	capValue, floorValue := c.Intrinsic(0.03)
	_, deepFloor := c.Intrinsic(0.05)
	premiums := capTick("5Y", "", mondayPlus(1))
	premiums.Type = events.QuotePremium
	premiums.Quotes = []events.Quote{
		{Offset: new(0.0), Side: events.SideCap, Mid: new(1e-9)},
		{Strike: new(0.03), Side: events.SideStraddle, Mid: new((capValue + floorValue + 2*c.BachelierValue(0.03, 103*bp)) / spot)},
		{Strike: new(0.05), Side: events.SideFloor, Mid: new((deepFloor + c.BachelierValue(0.05, 104*bp)) / spot)},
	}
	r.feed(premiums)
	if reject, ok := r.other[0].(*events.Reject); !ok || !strings.Contains(reject.Reason, "offset 0") {
		t.Errorf("the impossible premium gave %+v", r.other[0])
	}
	r.feed(flatCurve(mondayPlus(2), testForward+10*bp))
	r.wantMarks("5Y cap", "100 103 104")

	early := newRig(t, testMarket, DefaultSettings())
	premiums.Quotes = premiums.Quotes[1:]
	early.feed(premiums)
	early.feed(flatCurve(mondayPlus(2), testForward))
	early.wantMarks("5Y cap", "103 104")
}

func TestCMSSpreadsAndCorrelationsAreScreenedToo(t *testing.T) {
	r := capRig(t)
	for _, length := range []string{"2Y", "5Y", "10Y"} {
		r.feed(cmsTick(length, monday, 40), correlationTick(length, monday, 0.85))
	}
	r.feed(cmsTick("5Y", mondayPlus(1), 42), correlationTick("5Y", mondayPlus(1), 0.84))
	r.wantSuspects()
	r.feed(cmsTick("5Y", mondayPlus(2), 84), correlationTick("5Y", mondayPlus(2), 0.084))
	r.wantSuspects("5Y CMS swap on 10Y held", "5Y option on 10Y less 2Y held")
	r.wantMarks("5Y CMS swap on 10Y", "42")
	r.wantMarks("5Y option on 10Y less 2Y", "8400")
}

func TestRemovingTheMarketWithdrawsItsCaps(t *testing.T) {
	r := capRig(t)
	r.decide(events.ActionRemoveMarket, "", "")
	withdrawn := slices.ContainsFunc(r.other, func(e events.Event) bool {
		event, ok := e.(*events.Instruments)
		return ok && len(event.Quotes) == 0
	})
	if !withdrawn || r.core.instruments.latest != nil {
		t.Errorf("%+v", r.other)
	}
}

func TestLiveCapTicksAreGatheredAndNeverLeftWaiting(t *testing.T) {
	r := capRig(t)
	r.now = time.Now()
	r.feed(capTick("5Y", "", mondayPlus(1), 3, 101))
	r.feed(capTick("5Y", "", mondayPlus(2), 3, 102))
	r.wantMarks("5Y cap", "100 101 100")
	for due := r.core.Due(); !due.IsZero(); due = r.core.Due() {
		r.now = due
		r.feed()
	}
	r.wantMarks("5Y cap", "100 102 100")
}

func TestInstrumentsDependOnlyOnTheOrderOfTicks(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 1))
		steady, jerky := capRig(t), capRig(t)
		at := monday
		for range 300 {
			at = at.Add(time.Duration(math.Exp(11*random.Float64()-2)) * time.Second)
			level := 100 * math.Exp(0.02*random.NormFloat64())
			if random.IntN(6) == 0 {
				level *= 0.5 + 1.5*random.Float64()
			}
			length, sent := capMaturities[random.IntN(len(capMaturities))], at.Add(-time.Duration(random.IntN(3))*time.Second)
			capped := capTick(length, fmt.Sprint(random.IntN(3)), sent, []float64{0, 3, 5}[random.IntN(3)], level)
			if random.IntN(3) == 0 {
				capped.Type = events.QuoteLognormal
				*capped.Quotes[0].Mid /= testForward
			}
			tick := []events.Event{
				capped, capped, cmsTick(length, sent, level/2), correlationTick(length, sent, 1-level/500),
				quotes(length+"x1Y", sent, 0, level*bp), flatCurve(sent, testForward+bp*random.NormFloat64()),
			}[random.IntN(6)]
			steady.feed(tick)
			if jerky.apply(tick); random.IntN(20) == 0 {
				jerky.feed()
				jerky.restart(DefaultSettings())
			}
		}
		jerky.feed()
		describe := func(r *rig) string {
			event := *r.core.instruments.latest
			event.Time, event.Seq = time.Time{}, 0
			text, err := json.Marshal([]any{event, r.core.instruments.Suspects()})
			if err != nil {
				t.Fatal(err)
			}
			// Curves that are bootstrapped afresh differ in their last bits.
			return regexp.MustCompile(`(\.\d{10})\d+`).ReplaceAllString(string(text), "$1")
		}
		if got, want := describe(jerky), describe(steady); got != want {
			t.Fatalf("seed %d: with restarts\n%s\nand without\n%s", seed, got, want)
		}
	}
}

func BenchmarkCapTick(b *testing.B) {
	for _, kind := range []events.QuoteType{events.QuoteNormal, events.QuoteLognormal} {
		b.Run(string(kind), func(b *testing.B) {
			r := newRig(b, testMarket, DefaultSettings())
			r.feed(flatCurve(monday, testForward))
			var ticks []*events.CapTick
			for years := range 13 {
				tick := capTick(fmt.Sprint(years+1, "Y"), "", monday)
				tick.Type = kind
				for k := range 20 {
					mid := map[events.QuoteType]float64{events.QuoteNormal: 100 * bp, events.QuoteLognormal: 0.25}[kind]
					tick.Quotes = append(tick.Quotes, events.Quote{Strike: new(0.01 + 0.003*float64(k)), Mid: &mid})
				}
				ticks = append(ticks, tick)
				r.feed(tick)
			}
			now := time.Now()
			for i := 0; b.Loop(); i++ {
				tick := ticks[i%len(ticks)]
				tick.Time = monday.Add(time.Duration(i+1) * time.Millisecond)
				r.apply(tick)
				if _, err := r.core.Flush(context.Background(), now); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
