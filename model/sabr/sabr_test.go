package sabr

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

func ExampleLookup() {
	model, _ := Lookup("hagan")
	vol, _ := model.NormalVol(Params{Alpha: 0.034, Beta: 0.5, Rho: 0.1, Nu: 0.3, Shift: 0.03}, 0.04, 0.045, 5)
	fmt.Printf("%.2f bp\n", vol*1e4)
	// Output: 96.09 bp
}

// ordinary is an everyday five-year smile of about 80 bp, in any model.
func ordinary(tb testing.TB, name string) Smile {
	s := Smile{mustLookup(tb, name), Params{Beta: 0.25, Nu: 0.35, Shift: 0.03, Gamma: 0.8, NuRatio: 1.5}, 0.025, 5}
	if s.Model.Domain().UsesRho {
		s.Params.Rho = -0.2
	}
	s.Params.Alpha = 0.008 / s.Model.Domain().Backbone(s.Params, s.Forward)
	s.Params.P = MixtureWeight(s.Params.Beta, s.Params.Rho)
	return s
}

func must(tb testing.TB) func(float64, error) float64 {
	return func(value float64, err error) float64 {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

func TestUndefinedInputsGetTypedErrors(t *testing.T) {
	sound := Params{Alpha: 0.02, Beta: 0.25, Rho: -0.3, Nu: 0.3, Shift: 0.01}
	with := func(change func(*Params)) Params { p := sound; change(&p); return p }
	negativeFactor := Params{Alpha: 0.008, Rho: -0.95, Nu: 1.5, Shift: 0.03}
	pole := Params{Alpha: 0.6 * math.Pow(0.005, 0.75), Beta: 0.25, Rho: -0.7, Nu: 0.45}
	for _, c := range []struct {
		model string
		smileCase
		want error
	}{
		{"hagan", smileCase{negativeFactor, 0.03, 0.03, 20}, ErrUndefined},
		{"hagan_lognormal", smileCase{negativeFactor, 0.03, 0.04, 20}, ErrUndefined},
		{"obloj", smileCase{negativeFactor, 0.03, 0.02, 20}, ErrUndefined},
		{"hagan_normal_beta0", smileCase{negativeFactor, 0.03, 0.03, 20}, ErrUndefined},
		{"free_expansion_bridged", smileCase{negativeFactor, 0.03, 0.03, 20}, ErrUndefined},
		{"hagan", smileCase{sound, 0.03, -0.01, 5}, ErrStrike},
		{"hagan", smileCase{sound, 0.03, math.NaN(), 5}, ErrStrike},
		{"hagan", smileCase{sound, -0.01, 0.01, 5}, ErrForward},
		{"hagan", smileCase{sound, 0.03, 0.03, 0}, ErrParams},
		{"hagan", smileCase{with(func(p *Params) { p.Rho = 1 }), 0.03, 0.03, 5}, ErrParams},
		{"hagan", smileCase{with(func(p *Params) { p.Beta = 1.01 }), 0.03, 0.03, 5}, ErrParams},
		{"free_expansion", smileCase{sound, 0.01, 0, 5}, ErrStrike},
		{"free_expansion", smileCase{sound, 0, 0.01, 5}, ErrForward},
		{"free_expansion", smileCase{sound, 0.002, 1e-12, 20}, ErrUndefined},
		{"free_map", smileCase{with(func(p *Params) { p.Beta = 0.5 }), 0.03, 0.03, 5}, ErrParams},
		{"free_map", smileCase{sound, 0, 0.01, 5}, ErrForward},
		{"free_map", smileCase{pole, 0.005, 0.05, 3}, ErrUndefined},
		{"absorbing_map", smileCase{pole, 0.005, 0.06, 3}, ErrUndefined},
		{"absorbing_map", smileCase{pole, 0.005, 0.08, 3}, ErrUndefined},
		{"absorbing_map", smileCase{with(func(p *Params) { p.Rho = 0.9 }), 0.03, 0.03, 5}, ErrUndefined},
		{"absorbing_map", smileCase{with(func(p *Params) { p.Beta = 1 }), 0.03, 0.03, 5}, ErrParams},
		{"absorbing_zero", smileCase{sound, 0.03, 0.03, 5}, ErrParams},
		{"normal_exact", smileCase{with(func(p *Params) { p.Nu = 0 }), 0.03, 0.03, 5}, ErrParams},
		{"normal_exact", smileCase{with(func(p *Params) { p.Nu = 6 }), 0.03, 0.03, 5}, ErrUndefined},
		{"mixture", smileCase{sound, 0, 0.01, 5}, ErrForward},
		{"mixture", smileCase{with(func(p *Params) { p.P = 1.1 }), 0.03, 0.03, 5}, ErrParams},
	} {
		model := mustLookup(t, c.model)
		for _, quantity := range []func(Params, float64, float64, float64) (float64, error){model.NormalVol, model.BlackVol, model.TimeValue} {
			if got, err := quantity(c.p, c.forward, c.strike, c.years); !errors.Is(err, c.want) {
				t.Errorf("%s %+v: got %v, %v, want %v", c.model, c.smileCase, got, err, c.want)
			}
		}
	}
}

func TestPutBelowAnAbsorbingBoundaryHasAPriceButNoVol(t *testing.T) {
	s := ordinary(t, "absorbing_map")
	if value, err := s.TimeValue(-0.04); value != 0 || err != nil {
		t.Errorf("time value %v, %v", value, err)
	}
	if _, err := s.NormalVol(-0.04); !errors.Is(err, ErrStrike) {
		t.Errorf("vol: %v", err)
	}
}

func TestAnyInputGivesAVolOrAnError(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.Float64Range(-0.1, 0.1), rapid.Float64Range(0, 1))
	positive := rapid.Map(number, math.Abs)
	rapid.Check(t, func(rt *rapid.T) {
		p := Params{
			Alpha: positive.Draw(rt, "alpha"), Beta: rapid.Float64Range(0, 1).Draw(rt, "beta"), Rho: rapid.Float64Range(-1, 1).Draw(rt, "rho"),
			Nu: positive.Draw(rt, "nu"), Shift: number.Draw(rt, "shift"), P: rapid.Float64Range(0, 1).Draw(rt, "p"),
		}
		forward, strike, years := number.Draw(rt, "forward"), number.Draw(rt, "strike"), positive.Draw(rt, "years")
		for _, model := range formulas {
			s := Smile{model, p, forward, years}
			if !model.domain.UsesRho {
				s.Params.Rho = 0
			}
			if vol, err := s.NormalVol(strike); err == nil && !(vol > 0 && finite(vol)) {
				rt.Fatalf("%s: normal vol %v", model.name, vol)
			}
			if vol, err := model.BlackVol(s.Params, forward, strike, years); err == nil && !(vol > 0 && finite(vol)) {
				rt.Fatalf("%s: Black vol %v", model.name, vol)
			}
			if value, err := s.TimeValue(strike); err == nil && !(value >= 0 && finite(value)) {
				rt.Fatalf("%s: time value %v", model.name, value)
			}
			if from, to := s.FreeRange(); !(from <= forward && forward <= to) {
				rt.Fatalf("%s: free from %v to %v", model.name, from, to)
			}
		}
	})
}

// At short expiry every expansion is exact, so the integrals must agree with one, even in wings
// whose prices underflow.
func TestIntegralsMeetTheExpansionsAtShortExpiry(t *testing.T) {
	for exact, expansion := range map[string]string{
		"absorbing_zero": "obloj", "absorbing_map": "obloj", "free_zero": "free_expansion", "free_map": "free_expansion", "normal_exact": "hagan_normal_beta0",
	} {
		for _, nu := range []float64{1e-4, 0.35, 2} {
			s := ordinary(t, exact)
			s.Years, s.Params.Nu = 1e-5, nu
			limit := s
			limit.Model = mustLookup(t, expansion)
			for _, offset := range []float64{-0.02, -1e-9, 0, 1e-5, 0.002, 0.1} {
				got, want := must(t)(s.NormalVol(s.Forward+offset)), must(t)(limit.NormalVol(s.Forward+offset))
				if !(math.Abs(got/want-1) <= 1e-5) {
					t.Errorf("%s with nu %g at %g: %v, but %s gives %v", exact, nu, offset, got, expansion, want)
				}
			}
		}
	}
}

// The free boundary at beta 0 is the normal model, by an unrelated integral.
func TestFreeBoundaryAtBetaZeroIsNormal(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	free, normal := mustLookup(t, "free_zero"), mustLookup(t, "normal_exact")
	for i := range 200 {
		c := randomCase(random, Domain{}, []float64{20, maxVolVariance}[i%2])
		got, want := must(t)(free.NormalVol(c.p, c.forward, c.strike, c.years)), must(t)(normal.NormalVol(c.p, c.forward, c.strike, c.years))
		if !(math.Abs(got-want) <= 0.01e-4) {
			t.Errorf("%+v: %v against %v", c, got, want)
		}
	}
}

func TestNoStepWhereTheMethodChanges(t *testing.T) {
	for _, name := range []string{"free_zero", "normal_exact"} {
		for _, variance := range []float64{2, 3, 8, 10, 20, 24, maxTabulated} {
			s := ordinary(t, name)
			vol := func(bump float64) float64 {
				s.Params.Nu = math.Sqrt(variance/s.Years) * (1 + bump)
				return must(t)(s.NormalVol(s.Forward + 1e-5))
			}
			if step := vol(1e-12)/vol(-1e-12) - 1; !(math.Abs(step) <= 2e-8) {
				t.Errorf("%s steps by %.1e of itself at nu^2 T = %g", name, step, variance)
			}
		}
	}
}

func TestFormulasDoNotAllocate(t *testing.T) {
	for _, name := range Names() {
		s := ordinary(t, name)
		if n := testing.AllocsPerRun(3, func() { _, _ = s.NormalVol(0.03); _, _ = s.NormalVol(math.NaN()) }); n != 0 {
			t.Errorf("%s allocates %v times", name, n)
		}
	}
}

func TestMatchATMTakesTheSmallerRoot(t *testing.T) {
	s := Smile{mustLookup(t, "hagan"), Params{Beta: 0.5, Rho: -0.3, Nu: 0.3}, 0.03, 20}
	for _, s.Params.Alpha = range []float64{0.001, 0.05, 0.12} {
		matched, err := s.MatchATM(0.008)
		if err != nil || !(matched.Params.Alpha <= 0.06) || !(math.Abs(must(t)(matched.NormalVol(0.03))-0.008) <= 1e-13) {
			t.Errorf("from %g: %+v, %v", s.Params.Alpha, matched.Params, err)
		}
		if _, err := s.MatchATM(0.015); !errors.Is(err, ErrUndefined) {
			t.Errorf("from %g: 150 bp has no root, but got %v", s.Params.Alpha, err)
		}
	}
}

func BenchmarkNormalVol(b *testing.B) {
	for _, name := range Names() {
		s := ordinary(b, name)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if _, err := s.NormalVol(s.Forward + 0.004*float64(i%11-5)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
