package sabr

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/integrate/quad"
)

// The sensitivities difference vols; this test differences whole prices.
func TestSensitivitiesMatchBumpedPrices(t *testing.T) {
	for _, name := range Names() {
		s := ordinary(t, name)
		p, domain := s.Params, s.Model.Domain()
		backbone := domain.Backbone(p, s.Forward)
		for _, strike := range []float64{0.01, s.Forward, 0.05} {
			call := func(forward, alpha, rho, nu, k float64) float64 {
				b := s
				b.Forward += forward
				b.Params.Alpha, b.Params.Rho, b.Params.Nu = p.Alpha+alpha, p.Rho+rho, p.Nu+nu
				return b.Option(strike + k).Call(must(t)(b.TimeValue(strike + k)))
			}
			check := func(what string, got float64, formula fd.Formula, step float64, price func(h float64) float64) {
				want := fd.Derivative(price, 0, &fd.Settings{Formula: formula, Step: step})
				if !(math.Abs(got-want) <= 5e-4*math.Abs(want)+1e-9) {
					t.Errorf("%s %s at %g: got %v, want %v", name, what, strike, got, want)
				}
			}
			check("curvature", must(t)(s.Curvature(strike)), fd.Central, 1e-3, func(h float64) float64 { return call(0, 0, 0, h, 0) })
			check("density", must(t)(s.Density(strike)), fd.Central2nd, 2e-4, func(h float64) float64 { return call(0, 0, 0, 0, h) })
			atm := must(t)(s.NormalVol(s.Forward))
			check("ATM vega", must(t)(s.ATMVega(strike)), fd.Central, 1e-6, func(h float64) float64 {
				moved, err := s.MatchATM(atm + h)
				return call(0, must(t)(moved.Params.Alpha-p.Alpha, err), 0, 0, 0)
			})
			if domain.UsesRho {
				check("skew", must(t)(s.Skew(strike)), fd.Central, 1e-3, func(h float64) float64 { return call(0, 0, h, 0, 0) })
			}
			if domain.UsesP {
				continue
			}
			bartlett := func(h float64) float64 {
				drag := quad.Fixed(func(x float64) float64 { return h / domain.Backbone(p, s.Forward+x*h) }, 0, 1, 4, nil, 0)
				return call(h, p.Rho*p.Nu*drag, 0, 0, 0)
			}
			check("delta", must(t)(s.Delta(strike)), fd.Central, 1e-4, bartlett)
			check("gamma", must(t)(s.Gamma(strike)), fd.Central2nd, 2e-4, bartlett)
			drift := p.Rho * backbone / p.Nu
			check("vega", must(t)(s.Vega(strike)), fd.Central, 1e-5, func(h float64) float64 { return call(h*drift, h, 0, 0, 0) })
			check("put vega", must(t)(s.PutVega(strike)), fd.Central, 1e-5, func(h float64) float64 { return call(h*drift, h, 0, 0, 0) - h*drift })
		}
	}
}

// At beta 0 and rho 0 both components are the same model, and at P = 0 only the normal one is left.
func TestMixtureSensitivitiesAreThoseOfItsComponents(t *testing.T) {
	for _, p := range []Params{{Alpha: 0.008, Nu: 0.4, P: 0.3}, {Alpha: 0.02, Beta: 0.25, Rho: 0.4, Nu: 0.3}} {
		mixed, level := Smile{mustLookup(t, "mixture"), p, 0.02, 5}, math.Pow(0.02, p.Beta)
		normal := Smile{mustLookup(t, "normal_exact"), Params{Alpha: p.Alpha * level, Rho: p.Rho, Nu: p.Nu / (1 - p.Beta)}, 0.02, 5}
		ratio := func(of func(Smile, float64) (float64, error)) float64 {
			return must(t)(of(mixed, 0.03)) / must(t)(of(normal, 0.03))
		}
		for i, got := range []float64{ratio(Smile.Delta), ratio(Smile.Gamma), ratio(Smile.Vega) / level, ratio(Smile.PutVega) / level} {
			if !(math.Abs(got-1) < 1e-4) {
				t.Errorf("%+v: sensitivity %d is %g of the normal model's", p, i, got)
			}
		}
	}
}

func TestSensitivitiesWithNoVolOfVol(t *testing.T) {
	s := Smile{mustLookup(t, "hagan_normal_beta0"), Params{Alpha: 0.008, Rho: 0.5}, 0.02, 4}
	if _, err := s.Vega(0.03); !errors.Is(err, ErrUndefined) {
		t.Errorf("vega: %v", err)
	}
	// To first order in nu the vol is alpha + rho nu (K - F)/2.
	want := s.Option(0.03).BachelierVega(0.008) * 0.5 * 0.01 / 2
	if got := must(t)(s.Curvature(0.03)); !(math.Abs(got/want-1) <= 1e-6) {
		t.Errorf("curvature %v, want %v", got, want)
	}
}

func TestExactDensityHasUnitMassAndTheForwardAsItsMean(t *testing.T) {
	s := ordinary(t, "normal_exact")
	moment := func(n float64) float64 {
		return quad.Fixed(func(w float64) float64 {
			strike := s.Forward + 0.01*math.Sinh(w)
			return math.Pow(strike, n) * must(t)(s.Density(strike)) * 0.01 * math.Cosh(w)
		}, -6, 6, 80, nil, 0)
	}
	if mass, mean := moment(0), moment(1); !(math.Abs(mass-1) <= 1e-4) || !(math.Abs(mean-s.Forward) <= 1e-5) {
		t.Errorf("mass %v, mean %v", mass, mean)
	}
}

func butterfly(t *testing.T, s Smile, strike, h float64) float64 {
	put := func(k float64) float64 { return s.Option(k).Put(must(t)(s.TimeValue(k))) }
	return put(strike-h) - 2*put(strike) + put(strike+h)
}

func TestFreeRangeEndsWhereButterfliesTurnNegative(t *testing.T) {
	for name, p := range map[string]Params{
		"hagan":           {Alpha: 0.045, Beta: 0.5, Rho: -0.2, Nu: 0.4},
		"hagan_lognormal": {Alpha: 0.045, Beta: 0.5, Rho: -0.2, Nu: 0.4},
		"free_expansion":  {Alpha: 0.025, Beta: 0.35, Rho: -0.2, Nu: 0.3},
	} {
		s := Smile{mustLookup(t, name), p, 0.03, 20}
		from, to := s.FreeRange()
		if !(0 < from && from < s.Forward) || to != s.Forward+Reach {
			t.Fatalf("%s is free from %v to %v", name, from, to)
		}
		if inside, outside := butterfly(t, s, from+2e-5, 1e-5), butterfly(t, s, from-2e-5, 1e-5); inside <= 0 || outside >= 0 {
			t.Errorf("%s around %v: butterflies of %g inside and %g outside", name, from, inside, outside)
		}
	}
}

func TestSoundSmilesAreFreeThroughout(t *testing.T) {
	// With no correlation the map is the exact model, which is scanned here as if it were not.
	mapped := ordinary(t, "absorbing_map")
	mapped.Params.Rho = 0
	short := ordinary(t, "hagan_normal_beta0")
	short.Years = 1.0 / 52
	for _, s := range []Smile{mapped, short, ordinary(t, "mixture"), ordinary(t, "absorbing_zero")} {
		want := max(s.Forward-Reach, s.Model.Domain().LowestStrike(s.Params.Shift))
		if from, to := s.FreeRange(); from != want || to != s.Forward+Reach {
			t.Errorf("%s is free from %v to %v", s.Model.Name(), from, to)
		}
	}
}

func BenchmarkFreeRange(b *testing.B) {
	for _, name := range []string{"hagan", "absorbing_map"} {
		s := ordinary(b, name)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s.FreeRange()
			}
		})
	}
}
