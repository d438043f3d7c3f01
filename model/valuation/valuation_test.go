package valuation

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/internal/lmmtest"
	"github.com/volstream/volstream/model/lmm/approximate"
	"github.com/volstream/volstream/model/option"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func years(n int) period.Period { return period.Period{Months: 12 * n} }

// testMarket has the smiles of its own model.
func testMarket() Market {
	m := Market{Curves: lmmtest.Curves(), Model: lmmtest.Model()}
	for expiry := 1; expiry <= 5; expiry++ {
		for tenor := 1; tenor <= 5; tenor++ {
			node := period.Node{Expiry: years(expiry), Tenor: years(tenor)}
			smile := must(approximate.Smiles(m.Model, "", node))[0]
			smile.Forward = m.Curves.Swap(node).Forward
			m.Smiles = append(m.Smiles, Smile{Node: node, Smile: smile, Offsets: []float64{-0.01, 0, 0.01}})
		}
	}
	return m
}

func valueAll(t *testing.T, m Market, trades ...Trade) []Result {
	t.Helper()
	for i := range trades {
		trades[i].Notional = 1
	}
	results := must(Value(t.Context(), m, trades, Config{Paths: 2048})).Trades
	for i, r := range results {
		if r.Err != nil {
			t.Fatalf("%+v: %v", trades[i], r.Err)
		}
	}
	return results
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinAbsOrRel(got, want, 1e-13, tolerance) {
		t.Errorf("%s: got %.10g, want %.10g", what, got, want)
	}
}

func TestAEuropeanIsBacheliers(t *testing.T) {
	m := testMarket()
	at := m.Smiles[7]
	trade := Trade{Product: Swaption, Side: Payer, Expiry: at.Node.Expiry, Tenor: at.Node.Tenor, Strike: 0.01, FromATM: true}
	cash := trade
	cash.ParYield = true
	r, swap := valueAll(t, m, trade, cash), m.Curves.Swap(at.Node)
	o, vol := option.European{Forward: swap.Forward, Strike: swap.Forward + 0.01, Years: swap.Years}, must(at.Smile.NormalVol(swap.Forward+0.01))
	near(t, "value", r[0].Value, swap.Annuity*o.BachelierValue(vol), 1e-10)
	near(t, "vega", r[0].Vega[0].Value, swap.Annuity*o.BachelierVega(vol)*bp, 1e-3)
	near(t, "cash", r[1].Value, m.Curves.Discount(swap.Start)*m.Curves.ParYieldAnnuity(swap, swap.Forward)*o.BachelierValue(vol), 1e-10)
}

func TestCallsAndPutsKeepTheirParity(t *testing.T) {
	m, random := testMarket(), rand.New(rand.NewPCG(1, 2))
	for range 8 {
		base := Trade{Expiry: period.Period{Months: 1 + random.IntN(40)}, Tenor: years(1 + random.IntN(2)), Strike: 0.02 + 0.04*random.Float64()}
		of := func(product Product, side Side, index period.Period) Trade {
			trade := base
			trade.Product, trade.Side, trade.Index = product, side, index
			return trade
		}
		var none period.Period
		r := valueAll(t, m, of(Swaption, Payer, none), of(Swaption, Receiver, none), of(Cap, "", none), of(Floor, "", none),
			of(CMSCap, "", years(5)), of(CMSFloor, "", years(5)))
		swap := m.Curves.Swap(period.Node{Expiry: base.Expiry, Tenor: base.Tenor})
		near(t, "swaptions", r[0].Value-r[1].Value, swap.Annuity*(r[0].Forward-base.Strike), 1e-9)
		leg := must(caplet.New(m.Curves, caplet.Conventions{}, caplet.Terms{
			Start: base.Expiry, Maturity: period.Period{Months: base.Expiry.Months + base.Tenor.Months},
		}))
		near(t, "caps", r[2].Value-r[3].Value, leg.Annuity()*(leg.ATM()-base.Strike), 1e-9)
		near(t, "CMS caps", r[4].Value-r[5].Value, leg.Annuity()*(r[4].Forward-base.Strike), 1e-9)
	}
}

func TestACMSSwapAtItsFairSpreadIsWorthNothing(t *testing.T) {
	m := testMarket()
	var surface cube.Cube
	for _, s := range m.Smiles {
		_ = surface.Set(s.Node, s.Smile)
	}
	fair := must(must(cms.NewSwap(m.Curves, cms.DefaultSettings(), years(5), period.Period{}, years(4))).FairSpread(&surface))
	trade := Trade{Product: CMSSwap, Side: Receiver, Tenor: years(4), Index: years(5), Strike: fair}
	payer := Trade{Product: CMSSwap, Side: Payer, Tenor: years(4), Index: years(5), Strike: fair + bp}
	r := valueAll(t, m, trade, payer)
	near(t, "value", r[0].Value, 0, 0)
	near(t, "forward", r[0].Forward, fair, 1e-9)
	near(t, "a bp more", r[1].Value, 3.73*bp, 0.01)
}

func TestQuotedCapsSetTheValueAndTakeTheVega(t *testing.T) {
	m := testMarket()
	surface := caplet.Surface{Model: must(sabr.Lookup(sabr.Default))}
	for i, end := range []float64{1.01, 3.01, 5.01} {
		params := sabr.Params{Alpha: 0.03 + 0.005*float64(i), Beta: 0.5, Nu: 0.4, Shift: 0.03}
		surface.Knots = append(surface.Knots, caplet.Knot{Years: end, Params: params})
	}
	m.Caplets = []Caplets{{Index: period.Period{Months: 3}, Compounded: true, Surface: surface}}
	r := valueAll(t, m, Trade{Product: Cap, Tenor: years(3), FromATM: true})[0]
	leg := must(caplet.New(m.Curves, caplet.Conventions{}, caplet.Terms{Maturity: years(3)}))
	want, _, _ := surface.Price(leg, leg.ATM())
	near(t, "value", r.Value, want, 1e-10)
	flat := leg.BachelierVega(leg.ATM(), must(flatVol(surface, leg))) * bp
	for _, vega := range r.Vega {
		if own := vega.Node.Tenor == years(3); !vega.Cap || !own && math.Abs(vega.Value) > 1e-3*flat {
			t.Errorf("it has a vega of %+v", vega)
		} else if own {
			near(t, "vega", vega.Value, flat, 1e-3)
		}
	}
	if r.Source != FromCaps || len(r.Vega) == 0 {
		t.Errorf("got %+v", r)
	}
}

func TestASpreadTakesTheBestCorrelationThatThereIs(t *testing.T) {
	m := testMarket()
	trade := Trade{Product: Spread, Side: Payer, Expiry: years(2), Index: years(5), Short: years(1), FromATM: true}
	own := trade
	own.Correlation = new(0.7)
	r := valueAll(t, m, trade, own)
	long, short := m.Smiles[9].Smile, m.Smiles[5].Smile
	a, b := must(long.NormalVol(long.Forward)), must(short.NormalVol(short.Forward))
	normal := math.Sqrt((a*a+b*b-2*0.7*a*b)*long.Years/(2*math.Pi)) * m.Curves.Discount(m.Curves.Swap(m.Smiles[9].Node).Start)
	near(t, "against two normal rates", r[1].Value, normal, 0.03)
	if r[0].Source != FromModel || r[0].Correlation < 0.8 || r[0].Correlation > 0.99 || r[1].Source != FromTrade {
		t.Errorf("got %+v and %+v", r[0], r[1])
	}
	m.Correlations = []Correlation{{Long: years(5), Short: years(1), Years: 1, Value: 0.6}, {Long: years(1), Short: years(5), Years: 3, Value: 0.8}}
	near(t, "between two quotes", valueAll(t, m, trade)[0].Value, r[1].Value, 1e-9)
}

func TestABermudanAgreesWithItsEuropeans(t *testing.T) {
	m := testMarket()
	once := Trade{Product: Bermudan, Side: Receiver, Expiry: years(3), Tenor: years(1), Strike: 0.04}
	european := once
	european.Product = Swaption
	if r := valueAll(t, m, once, european); !reflect.DeepEqual(r[0], r[1]) {
		t.Errorf("one date gives %+v, and the European %+v", r[0], r[1])
	}
	for _, strike := range []float64{-0.02, 0.01, 0.04, 0.07, 0.2} {
		for _, side := range []Side{Payer, Receiver} {
			trades := []Trade{{Product: Bermudan, Side: side, Expiry: years(1), Tenor: years(4), Strike: strike}}
			for e := 1; e <= 4; e++ {
				trades = append(trades, Trade{Product: Swaption, Side: side, Expiry: years(e), Tenor: years(5 - e), Strike: strike})
			}
			r := valueAll(t, m, trades...)
			var dearest, all float64
			for _, e := range r[1:] {
				dearest = max(dearest, e.Value)
				all += e.Value
			}
			if r[0].Value < dearest || r[0].Value > all+1e-12 || r[0].Upper < r[0].Value {
				t.Errorf("%s at %g: %g to %g, with Europeans of up to %g and %g in all", side, strike, r[0].Value, r[0].Upper, dearest, all)
			}
		}
	}
}

func TestABadTradeSpoilsOnlyItself(t *testing.T) {
	past := period.Period{Date: lmmtest.Curves().Today()}
	good := Trade{Product: Bermudan, Side: Payer, Expiry: years(1), Tenor: years(3), Strike: 0.04, Notional: -2}
	for cause, bad := range map[string]Trade{
		"is not swaption":  {Product: "swap"},
		"needs a side":     {Product: Swaption},
		"cannot be a":      {Product: Cap, Side: Receiver},
		"needs an index":   {Product: CMSCap, Tenor: years(1)},
		"strike, NaN":      {Product: Cap, Strike: math.NaN()},
		"have not started": {Product: Swaption, Side: Payer, Expiry: past, Tenor: years(1)},
		"before the spot":  {Product: Floor, Expiry: past, Tenor: years(1)},
		"beyond the 10":    {Product: Bermudan, Side: Payer, Expiry: years(5), Tenor: years(30)},
		"two different":    {Product: Spread, Side: Payer, Expiry: years(1), Index: years(5)},
	} {
		book := must(Value(t.Context(), testMarket(), []Trade{bad, good}, Config{Paths: 1024}))
		if err := book.Trades[0].Err; err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
		if r := book.Trades[1]; r.Value >= 0 || r.Upper != r.Value || r.StdErr <= 0 || book.Total.Value != r.Value ||
			!reflect.DeepEqual(book.Total.Vega, r.Vega) || !reflect.DeepEqual(book.Total.Delta, r.Delta) {
			t.Errorf("beside it a sold Bermudan has %+v, and the book %+v", r, book.Total)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Value(ctx, testMarket(), []Trade{good}, Config{}); !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancellation: %v", err)
	}
}
