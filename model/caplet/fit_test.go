package caplet

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

var maturities = []int{1, 2, 3, 5, 7, 10, 15, 20}

// simulated returns a random surface and the quotes that it gives.
func simulated(random *rand.Rand, market string, strikes []float64) (Surface, []Quote) {
	truth := Surface{Model: must(sabr.Lookup(sabr.Default))}
	level, rho, nu := 0.02+0.03*random.Float64(), random.Float64()-0.5, 0.3+0.6*random.Float64()
	var caps []Cap
	for i, maturity := range maturities {
		c := must(New(flatCurves(market), Conventions{}, Terms{Maturity: years(maturity)}))
		caps = append(caps, c)
		decay := math.Exp(-0.03 * float64(i))
		p := sabr.Params{Alpha: level * decay, Beta: 0.5, Rho: rho, Nu: nu * decay, Shift: 0.03}
		truth.Knots = append(truth.Knots, Knot{Years: c.endYears(), Params: p})
	}
	if early := truth.Knots[0]; len(caps[0]) > 1 {
		early.Years = caps[0][0].EndYears
		early.Params.Alpha *= math.Exp(0.03)
		early.Params.Nu *= math.Exp(0.03)
		truth.Knots = slices.Insert(truth.Knots, 0, early)
	}
	var quotes []Quote
	for _, c := range caps {
		for _, strike := range append([]float64{c.ATM()}, strikes...) {
			quotes = append(quotes, Quote{Cap: c, Strike: strike, Vol: must(c.FlatVol(strike, must(truth.TimeValue(c, strike))))})
		}
	}
	return truth, quotes
}

var usualStrikes = []float64{0, 0.01, 0.02, 0.04, 0.05, 0.07}

func TestAFitRecoversTheTruthColdOrWarm(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, market := range []string{"USD-SOFR", "EUR-EURIBOR"} {
		var last *Surface
		for range 6 {
			truth, quotes := simulated(random, market, usualStrikes)
			cold := must(Fit(DefaultSettings(), Problem{Quotes: quotes}))
			warm := must(Fit(DefaultSettings(), Problem{Quotes: quotes, Start: last}))
			if !cold.Determined || !cold.Converged || cold.RMS > 0.01*bp || warm.Warm != (last != nil) {
				t.Fatalf("%s: %+v", market, cold)
			}
			for _, c := range quotes[len(quotes)-1].Cap {
				got := must(cold.Surface.NormalVol(c, 0.045))
				// No quote tells the caplets of the first cap apart, so those lean on the cost of roughness.
				tolerance := 0.05 * bp
				if c.EndYears < 2 {
					tolerance = 0.5 * bp
				}
				near(t, "a caplet's vol", got, must(truth.NormalVol(c, 0.045)), tolerance)
				near(t, "the warm fit's vol", must(warm.Surface.NormalVol(c, 0.045)), got, 0.001*bp)
			}
			last = &cold.Surface
		}
	}
}

func TestAWrongQuoteIsSetAside(t *testing.T) {
	_, quotes := simulated(rand.New(rand.NewPCG(5, 6)), "USD-SOFR", usualStrikes)
	for _, wrong := range []int{2, 17, 28, 40, len(quotes) - 3} {
		right := quotes[wrong].Vol
		quotes[wrong].Vol *= 1.5
		fit := must(Fit(DefaultSettings(), Problem{Quotes: quotes}))
		quotes[wrong].Vol = right
		for i, state := range fit.States {
			if (state == smile.Outlier) != (i == wrong) {
				t.Errorf("with quote %d wrong, quote %d has state %d", wrong, i, state)
			}
			near(t, "a flat vol", fit.Vols[i], quotes[i].Vol, 0.05*bp)
		}
	}
}

func TestATMCapsAloneTakeThePriorsShape(t *testing.T) {
	_, quotes := simulated(rand.New(rand.NewPCG(7, 8)), "EUR-EURIBOR", nil)
	quotes = append(quotes, Quote{Cap: quotes[0].Cap, Strike: -0.04, Vol: 0.01})
	fit := must(Fit(DefaultSettings(), Problem{Quotes: quotes, Prior: func(float64) (rho, nu float64) { return -0.2, 0.3 }}))
	if fit.Determined || fit.RMS > 0.1*bp || fit.States[len(quotes)-1] != smile.OutsideModel {
		t.Errorf("%+v", fit)
	}
	near(t, "rho", fit.Surface.Params(4).Rho, -0.2, 0.01)
	near(t, "nu", fit.Surface.Params(4).Nu, 0.3, 0.01)
}

func BenchmarkFit(b *testing.B) {
	_, quotes := simulated(rand.New(rand.NewPCG(1, 1)), "USD-SOFR", usualStrikes)
	last := must(Fit(DefaultSettings(), Problem{Quotes: quotes}))
	quotes[10].Vol += 0.2 * bp
	for name, start := range map[string]*Surface{"cold": nil, "warm": &last.Surface} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(Fit(DefaultSettings(), Problem{Quotes: quotes, Start: start}))
			}
		})
	}
}
