package cms

import (
	"math"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// pinProblem quotes each swap at what the surface gives, plus some bp for each year of its maturity.
func pinProblem(model string, level sabr.Params, bpPerYear float64) Problem {
	curves := flatCurves()
	problem := Problem{Curves: curves, Tenor: years(10)}
	problem.Surface = surfaceOf(curves, model, func(expiry float64) sabr.Params {
		p := level
		p.Nu *= math.Pow(expiry, -0.35)
		return p
	})
	for _, expiry := range expiries {
		problem.Expiries = append(problem.Expiries, Expiry{Expiry: years(expiry), Low: -0.02, High: 0.02})
	}
	for _, maturity := range []int{10, 20} {
		swap := must(NewSwap(curves, DefaultSettings(), problem.Tenor, period.Period{}, years(maturity)))
		spread := must(swap.FairSpread(problem.Surface)) + bpPerYear*bp*float64(maturity)
		problem.Quotes = append(problem.Quotes, Quote{Maturity: years(maturity), Spread: spread})
	}
	return problem
}

var shifted = sabr.Params{Alpha: 0.035, Beta: 0.5, Rho: -0.1, Nu: 0.6, Shift: 0.03}

func TestEachWingMeetsTheQuotesAndKeepsTheSwaptions(t *testing.T) {
	testenv.Heavy(t)
	zabr := shifted
	zabr.Gamma = 1
	mixture := sabr.Params{Alpha: 0.02, Beta: 0.25, Rho: -0.3, Nu: 0.5, P: sabr.MixtureWeight(0.25, -0.3)}
	for _, c := range []struct {
		model, setting, wing string
		params               sabr.Params
		bpPerYear            float64
	}{
		{"hagan", WingUsual, WingBeta, shifted, 0.1},
		{"hagan", WingUsual, WingBeta, shifted, -0.03},
		{"hagan", WingGamma, WingGamma, shifted, 0.05},
		{"zabr", WingUsual, WingGamma, zabr, 0.1},
		{"mixture", WingUsual, WingMixture, mixture, 0.1},
	} {
		problem, settings := pinProblem(c.model, c.params, c.bpPerYear), DefaultSettings()
		settings.Wing = c.setting
		pinned := must(Pin(settings, problem))
		if pinned.Wing != c.wing {
			t.Errorf("%s is pinned by %s", c.model, pinned.Wing)
		}
		for _, q := range problem.Quotes {
			swap := must(NewSwap(problem.Curves, settings, problem.Tenor, period.Period{}, q.Maturity))
			near(t, c.model+"'s spread", must(swap.FairSpread(pinned.Surface))/bp, q.Spread/bp, 0.001)
		}
		for _, s := range pinned.Smiles {
			own := must(problem.Surface.Smile(period.Node{Expiry: s.Expiry, Tenor: problem.Tenor}, problem.Curves))
			near(t, c.model+"'s ATM vol", must(s.NormalVol(s.Forward)), must(own.NormalVol(s.Forward)), 1e-4*bp)
			near(t, c.model+"'s vol 100 bp up", must(s.NormalVol(s.Forward+0.01)), must(own.NormalVol(s.Forward+0.01)), 0.7*bp)
		}
	}
}

func TestAFairQuoteLeavesTheWingWhereverItStarts(t *testing.T) {
	problem := pinProblem("hagan", shifted, 0)
	problem.Start = must(Pin(DefaultSettings(), pinProblem("hagan", shifted, 0.1)))
	for _, s := range must(Pin(DefaultSettings(), problem)).Smiles {
		near(t, "beta", s.Params.Beta, shifted.Beta, 1e-3)
	}
}

func TestAQuoteOutOfReachStopsAtTheBound(t *testing.T) {
	problem := pinProblem("hagan", shifted, -1)
	pinned := must(Pin(DefaultSettings(), problem))
	if s := pinned.Smiles[0]; !s.AtBound || s.Params.Beta != 0 || pinned.Spreads[0] < problem.Quotes[0].Spread+5*bp {
		t.Errorf("%+v", pinned)
	}
}
