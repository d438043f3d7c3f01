package curve_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

func pointsOf(instrument curve.Instrument, tenors string, value float64) (points []curve.Point) {
	for _, tenor := range strings.Fields(tenors) {
		points = append(points, curve.Point{Tenor: period.MustParse(tenor), Value: value, Terms: curve.Terms{Instrument: instrument}})
	}
	return points
}

func future(month curve.Date, length int, rate float64) curve.Point {
	terms := curve.Terms{Instrument: curve.Future, Start: period.Period{Date: month}, ContractMonth: true}
	return curve.Point{Tenor: period.Period{Months: length}, Value: rate, Terms: terms}
}

func par(index string, lists ...[]curve.Point) *curve.Quotes {
	q := &curve.Quotes{Type: curve.Par, Index: period.MustParse(index)}
	for _, points := range lists {
		q.Points = append(q.Points, points...)
	}
	return q
}

func spotRate(set *curve.Set, tenor string) float64 {
	return set.Swap(period.Node{Tenor: period.MustParse(tenor)}).Forward
}

// A terminal's page has every kind of instrument, with overlaps, and no two kinds agree. It must build on
// its own day and on later ones, when its first futures have gone.
func TestACrowdedPageBuildsOnAnyDay(t *testing.T) {
	names := strings.Fields("USD-SOFR CAD-CORRA AUD-AONIA EUR-EURIBOR AUD-BBSW NZD-BKBM USD-LIBOR")
	rapid.Check(t, func(t *rapid.T) {
		conventions, _ := curve.ConventionsFor(rapid.SampledFrom(names).Draw(t, "market"))
		quoted := date("2020-01-01") + curve.Date(rapid.IntRange(0, 3000).Draw(t, "day"))
		swaps := rapid.SampledFrom([]string{"2Y 3Y", "1W 2W 3W 1M 2M 3M 6M 9M 1Y 18M 2Y 3Y", "1Y 3Y"}).Draw(t, "swaps") + " 5Y 30Y"
		others := pointsOf(curve.Deposit, "1W 1M 3M 6M 1Y", 0)
		others = append(others, pointsOf(curve.FRA, "7M 8M 9M 12M 18M 24M", 0)...)
		for _, night := range []curve.Instrument{curve.OvernightDeposit, curve.TomNextDeposit, curve.SpotNextDeposit} {
			others = append(others, curve.Point{Terms: curve.Terms{Instrument: night}})
		}
		for month := -3; month < 40; month++ {
			start := quoted.Add(period.Period{Months: month})
			if month < 6 || start.Time().Month()%3 == 0 {
				others = append(others, future(start, 3, 0))
			}
			if month < 13 && conventions.Compounded {
				others = append(others, future(start, 1, 0))
			}
		}
		noise := rapid.SampledFrom([]float64{0.0007, 0.002}).Draw(t, "size of noise")
		for i := range others {
			others[i].Value = 0.04 + rapid.Float64Range(-noise, noise).Draw(t, "noise")
		}
		today := quoted + curve.Date(rapid.IntRange(0, 120).Draw(t, "days later"))
		set, err := curve.Bootstrap(conventions, today, par("1M", others, pointsOf(curve.ParSwap, swaps, 0.04)), nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, tenor := range []string{"3Y", "5Y", "30Y"} {
			if got := spotRate(set, tenor); math.Abs(got-0.04) > 1e-11 {
				t.Fatalf("%s reprices at %g", tenor, got)
			}
		}
		for month := 1; month < 36; month++ {
			if got := set.Swap(period.Node{Expiry: period.Period{Months: month}, Tenor: period.Period{Months: 12}}); math.Abs(got.Forward-0.04) > 0.01 {
				t.Fatalf("the forward in %d months is %g", month, got.Forward)
			}
		}
		if !strings.Contains(strings.Join(set.LeftOut(), "\n"), "begun to pass") {
			t.Fatalf("no stale future is named in %q", set.LeftOut())
		}
	})
}

func TestAStripThatZigzagsIsLeftOutAndASteepOneIsNot(t *testing.T) {
	swaps := pointsOf(curve.ParSwap, "3Y 10Y", 0.04)
	for leftOut, rates := range map[int][]float64{
		6: {0.041, 0.038, 0.045, 0.040, 0.044, 0.039},
		0: {0.020, 0.032, 0.041, 0.045, 0.042, 0.037},
	} {
		var strip []curve.Point
		for i, rate := range rates {
			strip = append(strip, future(date("2025-06-01").Add(period.Period{Months: 3 * i}), 3, rate))
		}
		if got := newMarket("USD-SOFR", "2025-06-02", par("1D", strip, swaps), nil).bootstrap(t).LeftOut(); len(got) != leftOut {
			t.Errorf("%v: left out %q", rates, got)
		}
	}
}

// In Australia swaps are on 3M up to three years and on 6M beyond, so each curve needs the other.
func TestOneBasisStripCompletesBothCurves(t *testing.T) {
	conventions, _ := curve.ConventionsFor("AUD-BBSW")
	on6M := par("6M", pointsOf(curve.ParSwap, "4Y 5Y 10Y", 0.042), pointsOf(curve.BasisSwap, "1Y 2Y 3Y 4Y 5Y 10Y", 0.002))
	on3M := par("3M", pointsOf(curve.ParSwap, "1Y 2Y 3Y", 0.0398))
	for _, discount := range []*curve.Quotes{nil, par("1D", pointsOf(curve.ParSwap, "10Y", 0.038))} {
		set, err := curve.Bootstrap(conventions, date("2025-06-02"), on6M, discount, on3M)
		if err != nil {
			t.Fatal(err)
		}
		if len(set.LeftOut()) > 0 || math.Abs(spotRate(set, "2Y")-0.0398) > 1e-11 || math.Abs(spotRate(set, "10Y")-0.042) > 1e-11 {
			t.Errorf("2Y %g, 10Y %g, left out %q", spotRate(set, "2Y"), spotRate(set, "10Y"), set.LeftOut())
		}
		// 4.2% paid twice a year is 4.178% paid four times, and the basis comes off that.
		if got := set.Swap(node("6Y", "2Y")).Forward; math.Abs(got-0.03979) > 0.00003 {
			t.Errorf("6Yx2Y on 3M is %g", got)
		}
	}
}

func TestAShort3MCurveKeepsItsSpreadToThe6MCurve(t *testing.T) {
	conventions, _ := curve.ConventionsFor("EUR-EURIBOR")
	on6M := par("6M", pointsOf(curve.ParSwap, "2Y", 0.02), pointsOf(curve.ParSwap, "30Y", 0.035))
	with, err := curve.Bootstrap(conventions, date("2025-06-02"), on6M, nil, par("3M", pointsOf(curve.ParSwap, "2Y", 0.019)))
	if err != nil {
		t.Fatal(err)
	}
	without := newMarket("EUR-EURIBOR", "2025-06-02", on6M, nil).bootstrap(t)
	if spread := without.Swap(node("10Y", "1Y")).Forward - with.Swap(node("10Y", "1Y")).Forward; math.Abs(spread-0.001) > 0.00003 {
		t.Errorf("10Yx1Y is %g below the 6M curve's", spread)
	}
	if with.Swap(node("10Y", "2Y")) != without.Swap(node("10Y", "2Y")) {
		t.Error("the 3M curve moved a 2Y swap")
	}
}

// In the Ho-Lee model the short rate is the forward rate plus vol² t²/2 plus vol times a Brownian motion.
func TestOvernightConvexityMatchesASimulation(t *testing.T) {
	const vol, forward, paths = 0.02, 0.04, 20000
	conventions, _, _ := curve.Settings{FuturesVol: new(vol)}.Conventions("USD-SOFR")
	today := date("2025-06-02")
	for length, dates := range map[int][2]string{3: {"2029-09-19", "2029-12-19"}, 1: {"2029-10-01", "2029-11-01"}} {
		start, end := date(dates[0]), date(dates[1])
		random, accrual, sum := rand.New(rand.NewPCG(1, 2)), float64(end-start)/360, 0.0
		for range paths {
			var drift, noise float64
			motion := random.NormFloat64() * math.Sqrt(today.YearsTo(start))
			for day := start; day < end; day++ {
				drift += (forward + vol*vol*math.Pow(today.YearsTo(day)+0.5/365, 2)/2) / 365
				noise += vol * motion / 365
				motion += random.NormFloat64() / math.Sqrt(365)
			}
			if length == 1 {
				sum += drift // an average is linear in the noise, which a path and its mirror image cancel
			} else {
				sum += math.Exp(drift)*math.Cosh(noise) - 1
			}
		}
		set, err := curve.Bootstrap(conventions, today, par("1D", []curve.Point{future(start, length, sum/paths/accrual)}), nil)
		if err != nil {
			t.Fatal(err)
		}
		// The adjustment is nearly 40 bp.
		if got := -math.Log(set.Projection(today + 365)); math.Abs(got-forward) > 0.1e-4 {
			t.Errorf("the %dM contract gives a forward of %g", length, got)
		}
	}
}
