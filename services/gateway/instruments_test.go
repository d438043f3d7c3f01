package gateway

import (
	"context"
	"math"
	"sync"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/instruments"
	"github.com/volstream/volstream/state/history"
)

// fittedInstruments is what the instruments service makes of the simulated market with some other quotes.
var fittedInstruments = sync.OnceValues(func() ([]events.Event, error) {
	feed, err := calibrated()
	if err != nil {
		return nil, err
	}
	core, err := instruments.Service(func(string) instruments.Settings { return instruments.DefaultSettings() }).New(simulated)
	if err != nil {
		return nil, err
	}
	quoted := &events.Instruments{Kind: events.KindInstruments, Market: simulated}
	for i, vol := range []float64{0.0101, 0.0095, 0.0104} {
		terms := events.InstrumentTerms{Product: "cap", Maturity: "2Y"}
		quoted.Quotes = append(quoted.Quotes, events.InstrumentQuote{
			InstrumentTerms: terms, Strike: new(0.03 + 0.01*float64(i)), Type: events.QuoteNormal, Mid: vol,
		})
	}
	quoted.Quotes = append(quoted.Quotes,
		events.InstrumentQuote{InstrumentTerms: events.InstrumentTerms{Product: "cms", Tenor: "5Y", Maturity: "5Y"}, Mid: 0.01},
		events.InstrumentQuote{
			InstrumentTerms: events.InstrumentTerms{Product: "spread", Long: "5Y", Short: "2Y", Expiry: "1Y"},
			Type:            events.QuoteNormal, Mid: 0.005,
		})
	for _, event := range append(feed[:len(feed):len(feed)], quoted) {
		core.Apply(&services.Input{Subject: event.Subject(), Event: event})
	}
	return core.Flush(context.Background(), quoted.Time)
})

func (d *desk) feedInstruments() {
	d.t.Helper()
	fitted, err := fittedInstruments()
	if err != nil {
		d.t.Fatal(err)
	}
	d.feed(fitted...)
}

func init() {
	for target, status := range map[string]int{
		"/caplets": 200, "/convexity": 200, "/spreadvols": 200,
		"/caplet?expiry=1Y&strike=0.035&index=3M": 200, "/caplet?maturity=2Y&offset=0.01": 200, "/caplet?expiry=1Y&strike=-0.1": 422,
		"/vol?expiry=4Y&tenor=5Y&cms_wing=true": 200, "/history?instrument=cap-2Y": 200,
	} {
		samples[base+target] = status
	}
}

func TestCapletsAddUpToTheirCap(t *testing.T) {
	d := calibratedDesk(t)
	d.wantError(base+"/caplets", 404, "cap quotes and a curve")
	d.wantError(base+"/caplet?expiry=1Y", 404, "cap quotes and a curve")
	d.feedInstruments()

	whole := fetch[events.CapletAnswer](d, base+"/caplet?maturity=2Y&strike=0.04")
	sum := fetch[events.CapletAnswer](d, base+"/caplet?maturity=1Y&strike=0.04").CapPrice
	for _, expiry := range []string{"1Y", "15M", "18M", "21M"} {
		one := fetch[events.CapletAnswer](d, base+"/caplet?strike=0.04&expiry="+expiry)
		sum += one.CapPrice
		if one.Caplets != 1 || one.Extrapolated || math.Abs(one.StrippedVol-0.0095) > 1e-9 || math.Abs(one.NormalVol-0.0095) > 3e-4 {
			t.Errorf("the %s caplet is %+v", expiry, one)
		}
	}
	parity := whole.CapPrice - whole.FloorPrice - whole.Annuity*(whole.Forward-whole.Strike)
	if math.Abs(sum-whole.CapPrice) > 1e-14 || math.Abs(parity) > 1e-14 || math.Abs(whole.NormalVol-0.0095) > 0.05e-4 {
		t.Errorf("the caplets are worth %v, and their cap is %+v", sum, whole)
	}
	if far := fetch[events.CapletAnswer](d, base+"/caplet?expiry=2Y"); !far.Extrapolated || far.StrippedVol != 0 {
		t.Errorf("a caplet beyond the caps is %+v", far)
	}
	d.wantError(base+"/caplet", 400, "expiry or a cap's maturity")
	d.wantError(base+"/caplet?expiry=1Y&strike=4", 400, "send decimals")
	d.wantError(base+"/caplet?expiry=3Y&maturity=2Y", 400, "after the start")
	d.wantError(base+"/caplet?expiry=1Y&index=6M", 404, "no cap quotes on index 6M")
	d.wantError(base+"/caplet?expiry=1Y&tenor=3M", 400, "unknown parameter")
}

func TestACMSSwapLiftsTheWingAndNotTheMoney(t *testing.T) {
	d := calibratedDesk(t)
	d.feedInstruments()
	lift := func(offset string) float64 {
		target := base + "/vol?expiry=4Y&tenor=5Y&offset=" + offset
		return fetch[events.VolAnswer](d, target+"&cms_wing=true").NormalVol - fetch[events.VolAnswer](d, target).NormalVol
	}
	if atm, wing := lift("0"), lift("0.1"); math.Abs(atm) > 1e-8 || wing < 5e-4 {
		t.Errorf("the vol rises by %v at the money, and by %v far above", atm, wing)
	}
	d.wantError(base+"/vol?expiry=4Y&tenor=2Y&cms_wing=true", 404, "no CMS swap pins")
}

func TestInstrumentsHaveAHistoryAndAreHeldInAStall(t *testing.T) {
	d := calibratedDesk(t)
	d.feedInstruments()
	past := fetch[struct{ Series []history.Series }](d, base+"/history?instrument=cms-1Yx5Y&fields=convexity&from=2000-01-01")
	if points := past.Series[0].Points; len(points) != 8 || points[0].Value <= 0 {
		t.Errorf("eight days of convexity are %+v", points)
	}
	d.wantError(base+"/history?instrument=bond-5Y", 400, "is not an instrument")

	d.options.Surfaces.WatchStalls(func(string) []events.Stall { return []events.Stall{{Service: "instruments", Reason: "stuck"}} })
	for _, route := range []string{"/caplets", "/convexity", "/spreadvols", "/caplet?expiry=1Y", "/vol?expiry=4Y&tenor=5Y&cms_wing=true"} {
		if answer := fetch[struct{ Status events.Status }](d, base+route); answer.Status != events.StatusHeld {
			t.Errorf("%s is %s", route, answer.Status)
		}
	}
}
