package cms

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, not %.10g", what, got, want)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func years(n int) period.Period { return period.Period{Months: 12 * n} }

// flatCurves are Euribor's. They project at 3% and discount at 2.5%.
func flatCurves() *curve.Set {
	conventions, _ := curve.ConventionsFor("EUR-EURIBOR")
	today := period.NewDate(2025, time.February, 10)
	flat := func(rate float64) []curve.Pillar {
		return []curve.Pillar{{Date: today + 365, DiscountFactor: math.Exp(-rate)}}
	}
	return must(curve.FromPillars(conventions, today, flat(0.03), flat(0.025)))
}

const normal = "hagan_normal_beta0"

func rateOf(model string, p sabr.Params, theta float64) Rate {
	return Rate{Smile: cube.Single(must(sabr.NewSmile(model, p, math.Expm1(0.03), 5))), Theta: theta, Lower: -2, Upper: 2}
}

// The values are those of QuantLib's LinearTsrPricer.
func TestReplicationGivesTheReferencePrices(t *testing.T) {
	for _, c := range []struct {
		rate                        Rate
		convexity, caplet, floorlet float64
	}{
		{rateOf(normal, sabr.Params{Alpha: 0.01}, 4.12718273), 20.6359, 56.3932, 39.9051},
		{rateOf("hagan_lognormal", sabr.Params{Alpha: 0.2, Beta: 1, Shift: 0.03}, 4.17921805), 33.8171, 92.3162, 47.4663},
	} {
		near(t, "the convexity", must(c.rate.Convexity())/bp, c.convexity, 1e-3)
		caplet, _, capErr := c.rate.Options(0.04)
		_, floorlet, floorErr := c.rate.Options(0.02)
		if err := errors.Join(capErr, floorErr); err != nil {
			t.Fatal(err)
		}
		near(t, "the caplet", caplet/bp, c.caplet, 1e-3)
		near(t, "the floorlet", floorlet/bp, c.floorlet, 1e-3)
	}
}

func TestConvexityIsThetaTimesTheVariance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		p := sabr.Params{Alpha: 0.003 + 0.01*random.Float64(), Rho: random.Float64() - 0.5, Nu: 0.05 + 0.25*random.Float64()}
		variance := p.Alpha * p.Alpha * math.Expm1(5*p.Nu*p.Nu) / (p.Nu * p.Nu)
		near(t, "the convexity", must(rateOf("normal_exact", p, 4).Convexity()), 4*variance, 0.002*bp)
	}
}

func TestSwapsEqualQuantLibs(t *testing.T) {
	var rows []struct {
		Tenor, Years int
		Spread       float64
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/quantlib.json")), &rows); err != nil || len(rows) == 0 {
		t.Fatal(err)
	}
	curves, settings := flatCurves(), DefaultSettings()
	settings.MeanReversion = 0.02
	settings.Period = period.Period{Months: 6}
	surface := surfaceOf(curves, normal, func(float64) sabr.Params { return sabr.Params{Alpha: 0.01} })
	for _, row := range rows {
		swap := must(NewSwap(curves, settings, years(row.Tenor), period.Period{}, years(row.Years)))
		near(t, "the spread", must(swap.FairSpread(surface))/bp, row.Spread/bp, 0.005)
	}
}

var expiries = []int{1, 2, 5, 7, 10, 15, 20, 30}

func surfaceOf(curves *curve.Set, model string, params func(expiry float64) sabr.Params) *cube.Cube {
	surface := new(cube.Cube)
	for _, expiry := range expiries {
		node := period.Node{Expiry: years(expiry), Tenor: years(10)}
		swap := curves.Swap(node)
		if err := surface.Set(node, must(sabr.NewSmile(model, params(swap.Years), swap.Forward, swap.Years))); err != nil {
			panic(err)
		}
	}
	return surface
}

func TestTheCopulaGivesTheReferencePrices(t *testing.T) {
	// The 2Y swap's theta, with the dates and the curve of the 10Y one.
	p6, p7 := math.Exp(-0.18), math.Exp(-0.21)
	mean := (p6 + 2*p7) / (p6 + p7)
	theta := (p6 + p7) * (mean - 1) / (2*p7 + (p6+p7)*math.Expm1(0.03)*mean)
	spread := must(NewSpread(rateOf(normal, sabr.Params{Alpha: 0.01}, 4.12718273), rateOf(normal, sabr.Params{Alpha: 0.011}, theta)))
	for strike, want := range map[float64]float64{0: 69.062, 0.005: 45.024} {
		value := spread.TimeValue(strike, 0.8)
		near(t, "the caplet", spread.Option(strike).Call(value)/bp, want, 0.02)
		near(t, "the correlation", must(spread.Correlation(strike, value)), 0.8, 1e-6)
	}
	if _, err := spread.Correlation(0, 0.05); !errors.Is(err, ErrNoCorrelation) {
		t.Errorf("a price above that of opposite rates gave %v", err)
	}
}

// Against a rate that cannot move, a spread option is a CMS caplet or floorlet, whatever the correlation.
func TestTheCopulaKeepsEachSmile(t *testing.T) {
	long := rateOf("hagan", sabr.Params{Alpha: 0.04, Beta: 0.5, Rho: -0.3, Nu: 0.35, Shift: 0.03}, 4)
	still := rateOf(normal, sabr.Params{Alpha: 1e-7}, 0)
	spread := must(NewSpread(long, still))
	for _, strike := range []float64{-0.02, 0, 0.01, 0.04} {
		caplet, _, err := long.Options(still.Smile.Forward + strike)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "the caplet", spread.Option(strike).Call(spread.TimeValue(strike, 0.5))/bp, caplet/bp, 0.2)
	}
}
