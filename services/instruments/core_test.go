package instruments

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/smiles"
)

const market = "USD-SOFR-SIM"

// rig passes ticks through the smile service to a core, as the drivers do.
type rig struct {
	t      testing.TB
	smiles services.Core
	core   *core
	seq    uint64
	// at is the market's time, and now the wall clock, which is zero as it is offline.
	at, now time.Time
	inputs  []*services.Input
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.8g, not %.8g", what, got, want)
	}
}

func emptyRig(t testing.TB, name string) *rig {
	return &rig{t: t, smiles: must(smiles.New(name, smiles.DefaultSettings())), core: newCore(name, DefaultSettings())}
}

// newRig has a whole simulated cube.
func newRig(t testing.TB) *rig {
	r, simulated := emptyRig(t, market), simmarket.New(simmarket.Options{Market: market, Seed: 1})
	r.at = simulated.Now()
	r.feed(simulated.Cube()...)
	return r
}

// feed returns the events that the core publishes.
func (r *rig) feed(ticks ...events.Event) []events.Event {
	r.t.Helper()
	for _, tick := range ticks {
		r.seq++
		r.smiles.Apply(&services.Input{Subject: tick.Subject(), Seq: r.seq, Stored: time.Now(), Body: must(codec.Append(nil, tick))})
	}
	screened := must(r.smiles.Flush(context.Background(), time.Time{}))
	for _, event := range append(screened, r.smiles.(services.Finisher).Finish()...) {
		if reject, ok := event.(*events.Reject); ok {
			r.t.Fatal(reject.Reason)
		}
		in := &services.Input{Subject: event.Subject(), Body: must(codec.Append(nil, event))}
		if kind, _ := services.Split(in.Subject); slices.Contains(Service(nil).Inputs, kind) {
			r.inputs = append(r.inputs, in)
			r.core.Apply(in)
		}
	}
	out := must(r.core.Flush(context.Background(), r.now))
	for _, event := range out {
		must(codec.Append(nil, event)) // which refuses a NaN
	}
	return out
}

func (r *rig) restart(settings Settings) {
	r.t.Helper()
	saved := must(r.core.Snapshot())
	r.core = newCore(r.core.market, settings)
	if err := r.core.Restore(saved); err != nil {
		r.t.Fatal(err)
	}
}

// caps makes a tick of vols in bp, at strikes of 3, 4 and 5%, or of one ATM vol.
func (r *rig) caps(maturity string, vols ...float64) *events.CapTick {
	tick := &events.CapTick{Kind: events.KindCap, Market: market, Maturity: maturity, Time: r.at, Type: events.QuoteNormal, Replace: true}
	for i, vol := range vols {
		tick.Quotes = append(tick.Quotes, events.Quote{Strike: new(0.03 + 0.01*float64(i)), Mid: new(vol * bp)})
	}
	if len(vols) == 1 {
		tick.Quotes[0].Strike, tick.Quotes[0].Offset = nil, new(0.0)
	}
	return tick
}

func (r *rig) cms(maturity string, spread float64) *events.CMSTick {
	return &events.CMSTick{
		Kind: events.KindCMS, Market: market, Tenor: "10Y", Maturity: maturity, Time: r.at, Quotes: []events.CMSQuote{{Mid: &spread}},
	}
}

func (r *rig) spread(kind events.QuoteType, side events.Side, value float64) *events.SpreadTick {
	return &events.SpreadTick{
		Kind: events.KindSpread, Market: market, Long: "10Y", Short: "2Y", Expiry: "5Y", Time: r.at, Type: kind, Side: side,
		Quotes: []events.Quote{{Strike: new(0.005), Mid: &value}},
	}
}

func (r *rig) tenor(name string) events.CMSTenor {
	tenors := r.core.Convexity.Tenors
	return tenors[slices.IndexFunc(tenors, func(t events.CMSTenor) bool { return t.Tenor == name })]
}

func wantStatus(t *testing.T, got events.Status, reason string, want events.Status, part string) {
	t.Helper()
	if got != want || !strings.Contains(reason, part) {
		t.Errorf("the status is %s (%s), not %s (%s)", got, reason, want, part)
	}
}

func TestCapsRefitWarmToTheColdResultAcrossARestart(t *testing.T) {
	r := newRig(t)
	r.feed(r.caps("1Y", 91, 74, 86), r.caps("2Y", 101, 95, 104), r.caps("5Y", 95, 97, 107))
	r.restart(DefaultSettings())
	if out := r.feed(); len(out) != 0 || len(r.core.Latest()) != 2 {
		t.Errorf("a restart published %d events, and has %d", len(out), len(r.core.Latest()))
	}
	if out := r.feed(r.caps("2Y", 103, 97, 106)); len(out) != 1 {
		t.Fatalf("a cap's tick gave %d events", len(out))
	}
	cold := newRig(t)
	cold.feed(r.caps("1Y", 91, 74, 86), r.caps("2Y", 103, 97, 106), r.caps("5Y", 95, 97, 107))
	got, want := r.core.Caplets.Surfaces[0], cold.core.Caplets.Surfaces[0]
	if got.Fit.Start != events.StartWarm || want.Fit.Start != events.StartCold || got.Status != events.StatusOK || len(got.Caplets) != 20 {
		t.Errorf("the fits are %+v and %+v", got.Fit, want.Fit)
	}
	for i := range want.Caplets {
		near(t, "a caplet's vol", got.Caplets[i].ATM, want.Caplets[i].ATM, 0.001*bp)
	}

	settings := DefaultSettings()
	settings.Caps.Beta = 0.2
	r.restart(settings)
	r.feed()
	near(t, "beta", r.core.Caplets.Surfaces[0].Knots[0].Params.Beta, 0.2, 0)

	r.feed(r.caps("1Y"), r.caps("2Y"), r.caps("5Y"))
	if len(r.core.Caplets.Surfaces) != 0 {
		t.Errorf("withdrawn caps left %+v", r.core.Caplets)
	}
}

func TestCapletsSayWhatTheyRestOn(t *testing.T) {
	r := newRig(t)
	r.feed(r.caps("2Y", 95), r.caps("5Y", 97), r.caps("10Y", 94))
	surface := r.core.Caplets.Surfaces[0]
	wantStatus(t, surface.Status, surface.Reason, events.StatusBorrowed, "shape of the shortest swaptions")
	near(t, "the error", surface.Fit.RMS, 0, 0.1*bp)

	r.at = r.at.Add(time.Second)
	r.feed(r.caps("5Y", 107))
	wantStatus(t, r.core.Caplets.Status, r.core.Caplets.Reason, events.StatusDegraded, "nothing confirms a quote on the 5Y cap")

	r.at = r.at.Add(96 * time.Hour)
	r.feed(r.caps("10Y", 94))
	wantStatus(t, r.core.Caplets.Status, r.core.Caplets.Reason, events.StatusDegraded, "the 2Y cap are stale")

	early := emptyRig(t, market)
	early.feed(r.caps("2Y", 95))
	wantStatus(t, early.core.Caplets.Status, early.core.Caplets.Reason, events.StatusHeld, "wait for a curve")
}

func TestCMSSwapsPinTheirTenorAlone(t *testing.T) {
	r := newRig(t)
	before, other := r.tenor("10Y"), r.tenor("5Y")
	r.feed(r.cms("10Y", 0.03))
	missed := r.tenor("10Y")
	wantStatus(t, missed.Status, missed.Reason, events.StatusDegraded, "the wing reaches only")
	for _, rate := range missed.Rates {
		wantStatus(t, rate.Status, "", events.StatusDegraded, "")
	}

	r = newRig(t)
	quote := missed.Swaps[0].Unpinned + 1*bp
	r.feed(r.cms("10Y", quote))
	pinned := r.tenor("10Y")
	near(t, "the spread", pinned.Swaps[0].Model, quote, 0.001*bp)
	const tenYears = 5
	if pinned.Wing != "beta" || pinned.Rates[tenYears].Convexity < before.Rates[tenYears].Convexity+1*bp || pinned.Smiles[0].Params.Beta < 0.55 {
		t.Errorf("the tenor is %+v", pinned)
	}
	near(t, "another tenor", r.tenor("5Y").Rates[tenYears].Convexity, other.Rates[tenYears].Convexity, 0)

	withdrawal := r.cms("10Y", 0)
	withdrawal.Quotes[0] = events.CMSQuote{Remove: true}
	r.feed(withdrawal)
	near(t, "the rate with no quote", r.tenor("10Y").Rates[tenYears].Convexity, before.Rates[tenYears].Convexity, 0)
}

func TestEveryFormOfASpreadQuoteGivesTheSameVol(t *testing.T) {
	quoted := func(kind events.QuoteType, side events.Side, value float64) events.SpreadOption {
		r := newRig(t)
		r.feed(r.spread(kind, side, value))
		return r.core.SpreadVols.Options[0]
	}
	option := quoted(events.QuoteCorrelation, "", 0.8)
	vol, distance := option.Quotes[0].Vol, option.Quotes[0].Offset
	deviation := vol * math.Sqrt(option.Years)
	d := distance / deviation
	call := deviation*math.Exp(-d*d/2)/math.Sqrt(2*math.Pi) - distance*math.Erfc(d/math.Sqrt2)/2
	for _, other := range []events.SpreadOption{
		quoted(events.QuoteNormal, "", vol), quoted(events.QuotePremium, "", call),
		quoted(events.QuotePremium, events.SideStraddle, 2*call+distance),
	} {
		near(t, "the vol", other.Quotes[0].Vol, vol, 1e-4*bp)
		near(t, "the correlation", *other.Quotes[0].Correlation, 0.8, 1e-5)
	}
	if q := quoted(events.QuoteNormal, "", 0.045).Quotes[0]; q.State != events.QuoteOutsideModel || q.Correlation != nil {
		t.Errorf("a vol above the sum of the rates' gave %+v", q)
	}
}

func TestSpreadOptionsFollowTheWingThatACMSSwapPins(t *testing.T) {
	r := newRig(t)
	r.feed(r.spread(events.QuoteCorrelation, "", 0.8))
	before := r.core.SpreadVols
	wantStatus(t, before.Status, before.Reason, events.StatusOK, "")

	r.feed(r.cms("5Y", 0.03))
	after := r.core.SpreadVols
	if moved := after.Options[0].Forward - before.Options[0].Forward; moved < 1*bp {
		t.Errorf("the spread's forward moved by %.2f bp with its long rate's convexity", moved/bp)
	}
	wantStatus(t, after.Status, after.Reason, events.StatusDegraded, "the 10Y CMS rate: the 5Y swap is quoted at")

	r.restart(DefaultSettings())
	r.at = r.at.Add(time.Second)
	r.feed(r.spread(events.QuoteCorrelation, "", 0.801))
	restarted := r.core.SpreadVols
	near(t, "the correlation after a restart", *restarted.Options[0].Quotes[0].Correlation, 0.801, 1e-5)
	near(t, "the forward after a restart", restarted.Options[0].Forward, after.Options[0].Forward, 0.01*bp)
	wantStatus(t, restarted.Status, restarted.Reason, events.StatusDegraded, "the 10Y CMS rate")
}

func TestASpreadOptionSaysWhenARateLiesBeyondTheCube(t *testing.T) {
	for long, want := range map[string]bool{"10Y": false, "50Y": true} {
		r := newRig(t)
		tick := r.spread(events.QuoteCorrelation, "", 0.8)
		tick.Long = long
		r.feed(tick)
		if got := r.core.SpreadVols.Options[0].Extrapolated; got != want {
			t.Errorf("with a %s rate, extrapolated is %t", long, got)
		}
	}
}

func TestAMarketOfSwaptionsAloneRestsAndThenCatchesUp(t *testing.T) {
	r := newRig(t)
	atm := func(vol float64) events.Event {
		r.at = r.at.Add(time.Millisecond)
		return &events.QuoteTick{
			Kind: events.KindQuote, Market: market, Expiry: "5Y", Tenor: "10Y", Time: r.at, Type: events.QuoteNormal,
			Quotes: []events.Quote{{Offset: new(0.0), Mid: new(vol)}},
		}
	}
	r.core.surface.layOut(r.core.curves)
	smile := must(r.core.surface.cube.Smile(must(period.ParseNode("5Y", "10Y")), nil))
	level := must(smile.NormalVol(smile.Forward))
	r.now = time.Now()
	r.feed(atm(level))
	r.now = r.now.Add(time.Second)
	if out := r.feed(atm(1.01 * level)); len(out) != 0 || r.core.pending.Len() == 0 {
		t.Fatalf("it published %d events, and has %d inputs yet to read", len(out), r.core.pending.Len())
	}
	r.now = r.core.Due()
	r.feed()
	if r.core.Convexity.Seq != r.seq || !r.core.Due().IsZero() {
		t.Errorf("the convexity is of tick %d, not %d", r.core.Convexity.Seq, r.seq)
	}
}

// A market of swaptions alone does this every quietInterval, if every node has ticked meanwhile.
func BenchmarkQuietMarket(b *testing.B) {
	r := newRig(b)
	now := time.Now()
	for b.Loop() {
		for _, in := range r.inputs {
			r.core.Apply(in)
		}
		now = now.Add(quietInterval)
		must(r.core.Flush(context.Background(), now))
		must(r.core.Snapshot())
	}
}
