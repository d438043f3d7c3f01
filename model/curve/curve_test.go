package curve_test

import (
	"math"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

var markets = []string{"USD-SOFR", "EUR-ESTR", "GBP-SONIA", "JPY-TONA", "CHF-SARON", "EUR-EURIBOR", "USD-LIBOR", "plain"}

func date(text string) curve.Date {
	d, err := period.ParseDate(text)
	if err != nil {
		panic(err)
	}
	return d
}

func quotes(kind curve.Type, values map[string]float64) *curve.Quotes {
	q := &curve.Quotes{Type: kind}
	for tenor, value := range values {
		q.Points = append(q.Points, curve.Point{Tenor: period.MustParse(tenor), Value: value})
	}
	return q
}

func newMarket(name, today string, projection, discount *curve.Quotes) market {
	conventions, _ := curve.ConventionsFor(name)
	return market{conventions, date(today), projection, discount}
}

// The values are QuantLib 1.29's, for swaps that meet month ends, holidays and extrapolation.
func TestEveryIndexMatchesQuantLib(t *testing.T) {
	for _, c := range []struct {
		market, today, expiry, tenor, exercise string
		forward, annuity                       float64
	}{
		{"USD-SOFR", "2024-03-26", "18M", "3Y", "2025-09-26", 0.0388792958, 2.65668336},
		{"EUR-ESTR", "2024-02-27", "9M", "15Y", "2024-11-27", 0.0414077884, 10.83186780},
		{"GBP-SONIA", "2024-05-31", "9M", "3Y", "2025-02-28", 0.0383838610, 2.70564086},
		{"JPY-TONA", "2024-04-26", "1W", "15Y", "2024-05-07", 0.0413316217, 11.04780700},
		{"CHF-SARON", "2019-12-30", "7Y", "30Y", "2026-12-30", 0.0385119882, 13.14999876},
		{"EUR-EURIBOR", "2024-01-29", "1M", "3Y", "2024-02-29", 0.0387451137, 2.77101821},
		{"USD-LIBOR", "2019-12-30", "30Y", "30Y", "2049-12-30", 0.0331013924, 5.96120029},
	} {
		par := map[string]float64{"1Y": .04, "2Y": .0385, "5Y": .039, "10Y": .041, "20Y": .0415, "30Y": .0397}
		if !strings.HasSuffix(c.market, "BOR") {
			par["2W"], par["1M"], par["3M"], par["6M"], par["18M"] = .043, .0432, .0436, .042, .039
		}
		got := newMarket(c.market, c.today, quotes(curve.Par, par), nil).bootstrap(t).Swap(node(c.expiry, c.tenor))
		if got.Exercise != date(c.exercise) || math.Abs(got.Forward-c.forward) > 1e-9 || math.Abs(got.Annuity-c.annuity) > 1e-7 {
			t.Errorf("want %v, got %+v", c, got)
		}
	}
}

func TestParRatesAreRepricedOnAnyDay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		conventions, _ := curve.ConventionsFor(rapid.SampledFrom(markets).Draw(t, "market"))
		today := date("2015-01-01") + curve.Date(rapid.IntRange(0, 6000).Draw(t, "day"))
		level, par := rapid.Float64Range(-0.01, 0.08).Draw(t, "level"), map[string]float64{}
		for _, tenor := range strings.Fields("1D 2W 3M 1Y 15M 2Y 5Y 10Y 30Y") {
			par[tenor] = level + rapid.Float64Range(-0.001, 0.001).Draw(t, tenor)
		}
		var discount *curve.Quotes
		if rapid.Bool().Draw(t, "two curves") {
			discount = quotes(curve.Zero, map[string]float64{"5Y": level - 0.003})
		}
		set, err := curve.Bootstrap(conventions, today, quotes(curve.Par, par), discount)
		if err != nil {
			t.Fatal(err)
		}
		for tenor, want := range par {
			if got := set.Swap(period.Node{Tenor: period.MustParse(tenor)}); math.Abs(got.Forward-want) > 1e-11 {
				t.Fatalf("%s reprices at %g, not %g", tenor, got.Forward, want)
			}
		}
		if swap := set.Swap(node("1D", "1D")); swap.Years <= 0 || swap.Annuity <= 0 || !conventions.IsBusinessDay(swap.Exercise) {
			t.Fatalf("the shortest swaption is %+v", swap)
		}
	})
}

func TestZeroRatesAndFactorsInEitherRoleGiveTheSameFlatCurve(t *testing.T) {
	zero := quotes(curve.Zero, map[string]float64{"1Y": 0.03, "2Y": 0.03})
	factors := quotes(curve.DiscountFactor, map[string]float64{"1Y": math.Exp(-0.03), "2Y": math.Exp(-0.06)})
	for _, m := range []market{newMarket("USD-SOFR", "2025-02-10", zero, nil), newMarket("USD-SOFR", "2025-02-10", nil, factors)} {
		set := m.bootstrap(t)
		for _, days := range []curve.Date{0, 100, 365, 50 * 365} {
			want := math.Exp(-0.03 * float64(days) / 365)
			if d, p := set.Discount(m.today+days), set.Projection(m.today+days); math.Abs(d-want) > 1e-13 || p != d {
				t.Errorf("after %d days: discount %g, projection %g, want %g", days, d, p, want)
			}
		}
	}
}

func TestACapletsForwardIsTheFloatingRate(t *testing.T) {
	set := readMarket(t, "eur-2016-02-29").bootstrap(t)
	caplet := set.Swap(node("5Y", "6M"))
	accrual := float64(caplet.End-caplet.Start) / 360
	if math.Abs(caplet.Forward-set.Forward(caplet.Start, caplet.End)) > 1e-14 || math.Abs(caplet.Annuity-accrual*set.Discount(caplet.End)) > 1e-14 {
		t.Errorf("got %+v", caplet)
	}
}

func TestPointsThatEndOnOneDayKeepTheLonger(t *testing.T) {
	set := newMarket("USD-SOFR", "2025-02-10", quotes(curve.Par, map[string]float64{"4W": 0.05, "1M": 0.04}), nil).bootstrap(t)
	if got := set.Swap(period.Node{Tenor: period.MustParse("1M")}).Forward; math.Abs(got-0.04) > 1e-11 {
		t.Errorf("1M reprices at %g", got)
	}
}

func TestErrorsNameThePoint(t *testing.T) {
	for want, m := range map[string]market{
		"there is no curve":                             {projection: &curve.Quotes{Type: curve.Par}},
		`type "yield"`:                                  {projection: quotes("yield", map[string]float64{"1Y": 0.04})},
		"projection curve: par point 30Y = 0.09":        {projection: quotes(curve.Par, map[string]float64{"25Y": 0.04, "30Y": 0.09})},
		"projection curve: par point 2Y = NaN":          {projection: quotes(curve.Par, map[string]float64{"2Y": math.NaN()})},
		"projection curve: zero point 5Y = 4.1":         {projection: quotes(curve.Zero, map[string]float64{"5Y": 4.1})},
		"discount curve: discount_factor point 1Y = 96": {discount: quotes(curve.DiscountFactor, map[string]float64{"1Y": 96})},
		"must be positive":                              {discount: quotes(curve.DiscountFactor, map[string]float64{"1Y": 0})},
	} {
		m = newMarket("USD-SOFR", "2025-02-10", m.projection, m.discount)
		if _, err := curve.Bootstrap(m.conventions, m.today, m.projection, m.discount); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestConcurrentReadsAgreeWhileTheCacheTurnsOver(t *testing.T) {
	set := newMarket("JPY-TONA", "2025-02-10", quotes(curve.Par, map[string]float64{"10Y": 0.01}), nil).bootstrap(t)
	want := set.Swap(node("5Y", "10Y"))
	var readers sync.WaitGroup
	for tenor := range 3 {
		readers.Go(func() {
			for days := range 3000 {
				set.Swap(period.Node{Expiry: period.Period{Days: days + 1}, Tenor: period.Period{Months: tenor + 1}})
				if got := set.Swap(node("5Y", "10Y")); got != want {
					t.Errorf("got %+v, want %+v", got, want)
					return
				}
			}
		})
	}
	readers.Wait()
}

func BenchmarkCurveTick(b *testing.B) {
	for _, file := range []string{"eur-2025-02-10", "eur-2016-02-29"} {
		m := readMarket(b, file)
		var nodes []period.Node
		for _, expiry := range strings.Fields("1M 2M 3M 6M 9M 1Y 18M 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y 15Y 20Y 25Y 30Y") {
			for _, tenor := range strings.Fields("1Y 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y 15Y 20Y 25Y 30Y") {
				nodes = append(nodes, node(expiry, tenor))
			}
		}
		b.Run(file, func(b *testing.B) {
			for b.Loop() {
				set := m.bootstrap(b)
				for _, n := range nodes {
					set.Swap(n)
				}
			}
		})
	}
}
