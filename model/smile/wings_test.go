package smile_test

import (
	"math"
	"strings"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

var wideWings = []float64{-400, -200, -100, -50, 0, 50, 100, 200, 400, 800}

func gamma(choice smile.Choice) func(*smile.Settings) {
	return func(s *smile.Settings) { s.Model, s.Gamma = "zabr", choice }
}

func TestGammaIsFixedFittedOrBorrowed(t *testing.T) {
	want := truth
	want.Gamma = 1.25
	fitted := smile.Choice{Mode: smile.Fitted}
	for name, c := range map[string]struct {
		setting    smile.Choice
		given      *float64
		lent       float64
		hasAnError bool
	}{
		"fixed":  {setting: smile.FixedAt(1.25), lent: 0.3},
		"fitted": {setting: fitted, lent: 1.25, hasAnError: true},
		"given":  {setting: fitted, given: new(1.25), lent: 0.3},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFitter(t, gamma(c.setting))
			in := quoted(t, f, want, 0.04, 5, wideWings...)
			in.Gamma = c.given
			r := fit(t, f, in)
			wantParams(t, r.Params, want, 1e-3)
			if (r.StdErr.Gamma > 0) != c.hasAnError || r.StdErr.Beta != 0 || !fit(t, f, from(r.Params, in)).Warm {
				t.Errorf("got %+v", r)
			}
			in = quoted(t, f, want, 0.04, 5, 0)
			in.Gamma = c.given
			if err := f.FitLevel(in, smile.Shape{Rho: want.Rho, Nu: want.Nu, Gamma: c.lent}, r); err != nil {
				t.Fatal(err)
			}
			wantParams(t, r.Params, want, 1e-6)
		})
	}
}

func TestNarrowQuotesLeanOnTheNeighboursGamma(t *testing.T) {
	want := truth
	want.Gamma = 0.6
	f := newFitter(t, gamma(smile.Choice{Mode: smile.Fitted}))
	in := quoted(t, f, want, 0.04, 5, -10, -5, 0, 5, 10)
	in.Prior = &smile.Shape{Beta: want.Beta, Rho: want.Rho, Nu: want.Nu, Gamma: want.Gamma}
	wantParams(t, fit(t, f, in).Params, want, 1e-2)
}

func TestFullMixtureKeepsTheWingsThatItIsGiven(t *testing.T) {
	want := sabr.Params{Alpha: 0.012, Beta: 0.1, Rho: 0.3, Nu: 0.25, Shift: 0.03, P: 0.6, NuRatio: 2}
	f := newFitter(t, model("mixture_full"))
	in := quoted(t, f, want, 0.04, 5, wideWings...)
	in.P, in.NuRatio = new(want.P), new(want.NuRatio)
	r := fit(t, f, in)
	wantParams(t, r.Params, want, 1e-3)
	in.NuRatio = new(math.NaN())
	if err := f.Fit(in, r); r.Params.P != want.P || err == nil {
		t.Errorf("got %+v, and then %v", r.Params, err)
	}
}

func TestBadGammaSettingsAreRefused(t *testing.T) {
	for cause, change := range map[string]func(*smile.Settings){
		"hagan has none":   func(s *smile.Settings) { s.Gamma = smile.FixedAt(1) },
		"outside 0 to 1.5": gamma(smile.FixedAt(1.6)),
		"only beta":        gamma(smile.Choice{Mode: smile.History}),
		"fix one of them":  func(s *smile.Settings) { s.Model, s.Gamma.Mode, s.Beta.Mode = "zabr", smile.Fitted, smile.Fitted },
	} {
		settings := smile.DefaultSettings()
		change(&settings)
		if err := settings.Validate(); err == nil || !strings.HasPrefix(err.Error(), "gamma: ") || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestFittedGammaEndsAlikeWarmAndCold(t *testing.T) {
	testenv.Heavy(t)
	free, fixed := newFitter(t, gamma(smile.Choice{Mode: smile.Fitted}), squared), newFitter(t, model("zabr"), squared)
	for _, file := range []string{sofr, estr, libor, negative} {
		neighbour := truth
		for _, s := range realSmiles(t, file) {
			cold, plain := fit(t, free, &s.Problem), fit(t, fixed, &s.Problem)
			if warm := fit(t, free, from(neighbour, &s.Problem)); !(apart(warm, cold) <= promised) {
				t.Errorf("%s: warm and cold are %.3f bp apart: %+v, %+v", &s, apart(warm, cold)/bp, warm.Params, cold.Params)
			}
			if file != estr && !(cold.RMS <= plain.RMS+promised) { // that cube's RMS counts quotes whose weight has faded
				t.Errorf("%s: freeing gamma takes the error from %g to %g", &s, plain.RMS, cold.RMS)
			}
			neighbour = cold.Params
		}
	}
}
