package smile_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/optimize"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// between draws evenly, where rapid's own floats crowd around zero.
func between(t *rapid.T, name string, low, high float64) float64 {
	return low + (high-low)*rand.New(rand.NewPCG(rapid.Uint64().Draw(t, name), 0)).Float64()
}

func drawParams(t *rapid.T, forward, years float64) sabr.Params {
	return sabr.Params{
		Alpha: between(t, "level", 30*bp, 130*bp) / math.Sqrt(forward+0.03), Beta: 0.5, Shift: 0.03,
		Rho: between(t, "rho", -0.7, 0.7), Nu: between(t, "nu", 0.4, 1.4) * math.Sqrt(0.08+0.13/years),
	}
}

func drawMarket(t *rapid.T) (forward, years float64) {
	return between(t, "forward", 0, 0.06), math.Exp(between(t, "log years", -4, 3))
}

func TestExactQuotesGiveBackTheirParameters(t *testing.T) {
	f := newFitter(t)
	rapid.Check(t, func(t *rapid.T) {
		forward, years := drawMarket(t)
		want := drawParams(t, forward, years)
		in := quoted(t, f, want, forward, years, usualWings...)
		if rapid.Bool().Draw(t, "no ATM") {
			in.Quotes = slices.Delete(in.Quotes, 5, 6)
		}
		order := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "order"), 0))
		order.Shuffle(len(in.Quotes), func(i, j int) { in.Quotes[i], in.Quotes[j] = in.Quotes[j], in.Quotes[i] })
		r := fit(t, f, in)
		if !(r.MaxError <= 0.001*bp) || !(math.Abs(r.Params.Rho-want.Rho)+math.Abs(r.Params.Nu-want.Nu) <= 1e-3) || r.Trouble != "" || !r.Determined {
			t.Fatalf("got %+v, want %+v", r, want)
		}
	})
}

func TestWarmEndsWhereColdDoesAfterAnyJump(t *testing.T) {
	fitters := []*smile.Fitter{
		newFitter(t), newFitter(t, squared),
		newFitter(t, func(s *smile.Settings) { s.ATM = smile.ATMFree }),
		newFitter(t, func(s *smile.Settings) { s.Weights = smile.WeightsVega }),
		newFitter(t, func(s *smile.Settings) { s.Beta.Mode = smile.Fitted }),
		newFitter(t, func(s *smile.Settings) { s.Beta.Mode, s.Rho = smile.Fitted, smile.FixedAt(0) }),
	}
	var tried, refused int
	rapid.Check(t, func(t *rapid.T) {
		f := fitters[rapid.IntRange(0, len(fitters)-1).Draw(t, "settings")]
		forward, years := drawMarket(t)
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		var last *smile.Result
		for range 8 {
			in := quoted(t, f, drawParams(t, forward, years), forward, years, usualWings...)
			in = noisy(in, rng, 2*bp*rng.Float64())
			in.Quotes = slices.DeleteFunc(in.Quotes, func(q smile.Quote) bool { return q.Offset != 50*bp && rng.IntN(4) == 0 })
			for range rng.IntN(3) {
				in.Quotes[rng.IntN(len(in.Quotes))].Vol *= math.Exp(0.3 * rng.NormFloat64())
			}
			if rng.IntN(2) == 0 {
				in.Prior = &smile.Shape{Beta: 0.5, Rho: 0.1, Nu: 0.4}
			}
			tried++
			if f.Fit(in, &smile.Result{}) != nil {
				refused++
				continue // a spoilt ATM vol can be beyond the formula's reach
			}
			cold := fit(t, f, in)
			for _, start := range []*smile.Result{last, cold} {
				if start == nil {
					continue
				}
				if warm := fit(t, f, from(start.Params, in)); !(apart(warm, cold) <= promised) {
					t.Fatalf("%+v\nwarm %+v\ncold %+v", in, warm, cold)
				}
			}
			last = cold
		}
	})
	if refused > tried/10 {
		t.Errorf("%d of %d smiles could not be fitted", refused, tried)
	}
}

// The reference is Nelder-Mead on the formula itself, with the weights as documented.
func TestWeightedFitsMatchAnIndependentOptimiser(t *testing.T) {
	for weights, weight := range map[string]func(q smile.Quote) float64{
		smile.WeightsEqual: func(smile.Quote) float64 { return 1 },
		smile.WeightsVega:  func(q smile.Quote) float64 { return math.Exp(-q.Offset * q.Offset / (2 * 5 * q.Vol * q.Vol)) },
		smile.WeightsSpread: func(q smile.Quote) float64 {
			return math.Pow(map[bool]float64{true: 2.5 * bp, false: q.Spread}[q.Spread == 0]/bp, -2)
		},
	} {
		f := newFitter(t, squared, func(s *smile.Settings) { s.Weights, s.ATM = weights, smile.ATMFree })
		in := noisy(usual(t, f), rand.New(rand.NewPCG(1, 2)), 2*bp)
		in.Quotes[0].Spread, in.Quotes[3].Spread, in.Quotes[5].Spread, in.Quotes[9].Spread = 6*bp, bp, bp, 2*bp
		params := func(x []float64) sabr.Params {
			return sabr.Params{Alpha: x[0] / 10, Beta: 0.5, Rho: x[1], Nu: x[2], Shift: 0.03}
		}
		best, err := optimize.Minimize(optimize.Problem{Func: func(x []float64) (sum float64) {
			for _, q := range in.Quotes {
				vol, _ := f.Model().NormalVol(params(x), in.Forward, in.Forward+q.Offset, in.Years)
				miss := (vol - q.Vol) / bp
				sum += weight(q) * miss * miss
			}
			return sum
		}}, []float64{0.3, 0, 0.3}, nil, &optimize.NelderMead{})
		if err != nil {
			t.Fatal(err)
		}
		wantParams(t, fit(t, f, in).Params, params(best.X), 1e-4)
	}
}

func TestEveryModelGivesBackItsOwnSmile(t *testing.T) {
	for _, name := range sabr.Names() {
		for _, rho := range []float64{-0.35, 0.45} {
			f := newFitter(t, model(name))
			domain, want := f.Model().Domain(), sabr.Params{Beta: f.Beta(period.Node{}), Nu: 0.4, Shift: 0.03}
			if domain.UsesRho {
				want.Rho = rho
			}
			if domain.UsesP {
				want.P = sabr.MixtureWeight(want.Beta, want.Rho)
			}
			if domain.MaxGamma > 0 {
				want.Gamma = 1
			}
			if domain.UsesNuRatio {
				want.NuRatio = 1
			}
			want.Alpha = 80 * bp / domain.Backbone(want, 0.03)
			in := quoted(t, f, want, 0.03, 3, -200, -100, -50, 0, 50, 100, 200)
			cold := fit(t, f, in)
			wantParams(t, cold.Params, want, 5e-3)
			if !(cold.MaxError <= 0.002*bp) || cold.Trouble != "" {
				t.Errorf("%s: %+v", name, cold)
			}
			in.Quotes[1].Vol += 0.3 * bp
			if warm := fit(t, f, from(cold.Params, in)); !warm.Warm || !(apart(warm, fit(t, f, in)) <= promised) {
				t.Errorf("%s: the warm fit is %+v", name, warm)
			}
		}
	}
}

func TestBetaAndRhoChoices(t *testing.T) {
	node := period.Node{Expiry: period.MustParse("5Y"), Tenor: period.MustParse("20Y")}
	ramp := func(low, high float64) smile.Schedule {
		return smile.Schedule{period.MustParse("1Y"): low, period.MustParse("9Y"): high}
	}
	for name, c := range map[string]struct {
		change           func(*smile.Settings)
		override         *float64
		beta, rho, shift float64
	}{
		"fixed":     {func(s *smile.Settings) { s.Beta = smile.FixedAt(1) }, nil, 1, -0.3, 0.03},
		"fitted":    {func(s *smile.Settings) { s.Beta.Mode = smile.Fitted }, nil, 0.8, -0.3, 0.03},
		"history":   {func(s *smile.Settings) { s.Beta.Mode = smile.History }, new(0.2), 0.2, -0.3, 0.03},
		"clamped":   {func(s *smile.Settings) { s.Beta.Mode = smile.History }, new(-0.4), 0, -0.3, 0.03},
		"by expiry": {func(s *smile.Settings) { s.BetaByExpiry = ramp(0.2, 0.4) }, nil, 0.3, -0.3, 0.03},
		"by tenor":  {func(s *smile.Settings) { s.BetaByTenor = ramp(0.2, 0.4) }, nil, 0.4, -0.3, 0.03},
		"shift":     {func(s *smile.Settings) { s.ShiftByTenor = ramp(0.02, 0.01) }, nil, 0.5, -0.3, 0.01},
		"rho zero":  {func(s *smile.Settings) { s.Beta.Mode, s.Rho = smile.Fitted, smile.FixedAt(0) }, nil, 0.7, 0, 0.03},
		"rho fixed": {func(s *smile.Settings) { s.Rho = smile.FixedAt(0.25) }, nil, 0.5, 0.25, 0.03},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFitter(t, c.change)
			want := sabr.Params{Alpha: 90 * bp / math.Pow(0.04+c.shift, c.beta), Beta: c.beta, Rho: c.rho, Nu: 0.45, Shift: c.shift}
			in := quoted(t, f, want, 0.04, 5, usualWings...)
			in.Node, in.Beta = node, c.override
			r := fit(t, f, in)
			wantParams(t, r.Params, want, 2e-3)
			if r.Params.Shift != c.shift || !r.Determined {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestFitLevelKeepsTheShape(t *testing.T) {
	shape := smile.Shape{Beta: truth.Beta, Rho: truth.Rho, Nu: truth.Nu}
	for _, name := range []string{"hagan", "obloj"} {
		f := newFitter(t, model(name), func(s *smile.Settings) { s.ATM = smile.ATMFree })
		for _, offsets := range [][]float64{{0}, {100}, {-50, 0}, {-50, 25}} {
			in := quoted(t, f, truth, 0.04, 5, offsets...)
			var r smile.Result
			if err := f.FitLevel(in, shape, &r); err != nil {
				t.Fatal(err)
			}
			checkResult(t, f, in, &r)
			wantParams(t, r.Params, truth, 1e-5)
			if r.StdErr.Alpha == 0 || r.StdErr.Nu != 0 || r.Trouble != "" {
				t.Errorf("%s at %v: %+v", name, offsets, r)
			}
		}
	}
}

func TestWarmFitDoesNotAllocate(t *testing.T) {
	for _, name := range []string{"hagan", "obloj"} {
		f := newFitter(t, model(name))
		clean, bad, short := usual(t, f), usual(t, f), quoted(t, f, truth, 0.04, 5, -10, 0, 10)
		bad.Quotes[2].Vol += 20 * bp
		problems, results := []*smile.Problem{clean, bad, short}, make([]smile.Result, 3)
		step := 0.01 * bp
		if n := testing.AllocsPerRun(10, func() {
			step = -step
			for i, in := range problems {
				in.Quotes[1].Vol += step
				if err := f.Fit(in, &results[i]); err != nil {
					t.Fatal(err)
				}
				in.Start = &results[i].Params
			}
		}); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func BenchmarkFit(b *testing.B) {
	f := newFitter(b)
	offsets := []float64{-400, -300, -200, -150, -100, -75, -50, -25, 0, 25, 50, 75, 100, 150, 200, 300, 400}
	for _, start := range []string{"cold", "warm"} {
		b.Run(start, func(b *testing.B) {
			in := noisy(quoted(b, f, truth, 0.04, 5, offsets...), rand.New(rand.NewPCG(1, 1)), 0.3*bp)
			r, step := fit(b, f, in), 0.25*bp
			if start == "warm" {
				in.Start = &r.Params
			}
			b.ReportAllocs()
			for b.Loop() {
				step = -step
				in.Quotes[12].Vol += step
				if err := f.Fit(in, r); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
