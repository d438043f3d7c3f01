package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/approximate"
	"github.com/volstream/volstream/model/period"
)

// promise is how far a warm fit may end from a cold one.
const promise = 0.25 * bp

func annual() Settings {
	s := DefaultSettings()
	s.Grid = "1Y"
	return s
}

func minEigenvalue(m *correlation.Matrix) float64 {
	var eigen mat.EigenSym
	eigen.Factorize(mat.NewSymDense(m.Size, m.Data), false)
	return eigen.Values(nil)[0]
}

func TestFitsTheORECubes(t *testing.T) {
	for _, file := range oreCubes {
		r := fit(t, must(New(DefaultSettings())), readDays(t, file)[0])
		atm, all := wholeYearErrors(r)
		t.Logf("%s: %.2f bp at the money, %.2f bp overall", file, atm/bp, all/bp)
		if !(atm <= 1*bp) || !(all <= 1.5*bp) || !r.Converged || r.AtBound != nil || r.Model.Len() != 120 {
			t.Errorf("%s: converged %v, at a bound %v, %d forwards", file, r.Converged, r.AtBound, r.Model.Len())
		}
		joint := must(r.Model.Joint())
		if want := minEigenvalue(joint); !(want > 0) || !(math.Abs(r.Correlation.MinEigenvalue/want-1) <= 0.005) {
			t.Errorf("%s: the smallest eigenvalue is %v, reported as %v", file, want, r.Correlation.MinEigenvalue)
		}
		if rate, d := joint.Rate(2, 20), r.Determined; !(rate <= 0.8) || !(d.Rate <= 0.2) || !(d.G >= 0.5) {
			t.Errorf("%s: the 1Y and 10Y forwards correlate at %v; determined %+v", file, rate, d)
		}
	}
}

// checkReproducible prices the result's model from scratch, as a reader of the event would.
func checkReproducible(t *testing.T, r *Result) {
	t.Helper()
	m, joint := r.Model, must(r.Model.Joint())
	if err := m.Validate(); err != nil || !(minEigenvalue(joint) >= -1e-9) {
		t.Fatalf("%v, with a smallest eigenvalue of %v", err, minEigenvalue(joint))
	}
	var nodes []period.Node
	onGrid := slices.DeleteFunc(slices.Clone(r.Swaptions), func(f Fitted) bool { return f.Node.Expiry.Months%m.Months != 0 })
	for _, s := range onGrid {
		nodes = append(nodes, s.Node)
	}
	smiles := must(approximate.Smiles(m, r.Formula, nodes...))
	for k, s := range onGrid {
		for i, q := range s.Quotes {
			if vol := must(smiles[k].NormalVol(s.Forward + q.Offset)); !(math.Abs(vol-s.Vols[i]) <= 0.01*bp) {
				t.Fatalf("%s at %v: the model gives %v, and the result says %v", s.Node, q.Offset, vol, s.Vols[i])
			}
		}
	}
}

func TestEveryVariantRefitsWarm(t *testing.T) {
	testenv.Heavy(t)
	for _, v := range variants {
		t.Run(v.name, func(t *testing.T) {
			settings, in := v.problem(t)
			if settings.Grid == "6M" && settings.Dynamics == lmm.Shifted {
				settings.Grid = "1Y" // the quickest
			}
			settings.Stubs = slices.Contains([]string{"default", "3M", "free"}, v.name) // the others do not change them
			c := must(New(settings))
			fit(t, c, in)
			in = moved(in, "5Yx5Y", func(offset float64) float64 { return bp + offset/100 })
			in = raised(moved(in, "2Yx1Y", by(2*bp)), 2*bp)
			warm, cold := fit(t, c, in), fit(t, must(New(settings)), in)
			if !warm.Warm || !warm.Converged || !cold.Converged || !(gap(warm, cold) <= promise) || !(warm.RMS <= v.maxRMS*bp) {
				t.Errorf("warm %v, converged %v and %v, %.3f bp from cold, RMS %.2f bp",
					warm.Warm, warm.Converged, cold.Converged, gap(warm, cold)/bp, warm.RMS/bp)
			}
			checkReproducible(t, warm)
		})
	}
}

func TestWarmEqualsColdOnEveryDay(t *testing.T) {
	testenv.Heavy(t)
	c, restarts, worst := must(New(DefaultSettings())), 0, 0.0
	for _, in := range readDays(t, dailyCubes) {
		warm := fit(t, c, in)
		if !warm.Warm {
			restarts++
			continue
		}
		cold := fit(t, must(New(DefaultSettings())), in)
		if worst = max(worst, gap(warm, cold)); !(gap(warm, cold) <= promise) || !cold.Converged {
			t.Errorf("%s: %.3f bp apart, converged %v", in.Curves.Today(), gap(warm, cold)/bp, cold.Converged)
		}
	}
	// The first day, and a broken cube or two with the day after each.
	t.Logf("at most %.3f bp apart, %d cold days", worst/bp, restarts)
	if restarts > 5 {
		t.Error("too many days were fitted cold")
	}
}

func TestSmallTicksDoNotDriftFromTheColdFit(t *testing.T) {
	testenv.Heavy(t)
	for _, in := range []*Problem{readDays(t, sofrCube)[0], readDays(t, dailyCubes)[5]} {
		c := must(New(DefaultSettings()))
		for i, tick := range ticks(in, 150)[:150] {
			tick = raised(tick, float64(i)*bp/10)
			if warm := fit(t, c, tick); i%30 == 29 {
				apart := gap(warm, fit(t, must(New(DefaultSettings())), tick))
				t.Logf("%.3f bp", apart/bp)
				if !warm.Warm || !(apart <= promise) {
					t.Errorf("tick %d: warm %v, %.3f bp from cold", i, warm.Warm, apart/bp)
				}
			}
		}
	}
}

func TestAFitAfterShrinkIsWarmAndEndsInTheSamePlace(t *testing.T) {
	testenv.Heavy(t)
	kept, shrunk := must(New(DefaultSettings())), must(New(DefaultSettings()))
	for i, in := range readDays(t, dailyCubes)[30:36] {
		want, got := fit(t, kept, in), fit(t, shrunk, in)
		if got.Warm != want.Warm || !(gap(got, want) <= promise) || math.Abs(got.Determined.Vol-want.Determined.Vol) > 0.01 {
			t.Errorf("day %d: warm %v, %.3f bp apart, determined %+v against %+v", i, got.Warm, gap(got, want)/bp, got.Determined, want.Determined)
		}
		shrunk.Shrink()
	}
}

func TestASmallTickMovesOnlyTheLevels(t *testing.T) {
	in, c := readDays(t, sofrCube)[0], must(New(annual()))
	before := fit(t, c, in).Model
	after := fit(t, c, moved(in, "6Yx7Y", by(bp/2))).Model
	if slices.Equal(before.K, after.K) || before.H != after.H || !slices.Equal(before.Skews, after.Skews) ||
		!reflect.DeepEqual(before.Correlation, after.Correlation) {
		t.Errorf("h went from %v to %v", before.H, after.H)
	}
	tilted := fit(t, c, moved(in, "5Yx5Y", func(offset float64) float64 { return offset / 50 })).Model
	if !(tilted.Skews[5] > before.Skews[5]) {
		t.Errorf("a steeper smile took the skew from %v to %v", before.Skews[5], tilted.Skews[5])
	}
}

func TestABadPrintBarelyMovesTheFit(t *testing.T) {
	in := readDays(t, sofrCube)[0]
	clean, bad := fit(t, must(New(annual())), in), fit(t, must(New(annual())), moved(in, "6Yx7Y", by(150*bp)))
	if !(gap(clean, bad) <= 0.3*bp) || bad.Outliers != 1 || bad.Worst.Node.String() != "6Yx7Y" {
		t.Errorf("moved %.2f bp, with %d outliers and the worst at %s", gap(clean, bad)/bp, bad.Outliers, bad.Worst.Node)
	}
}

func TestWorkersDoNotChangeTheResult(t *testing.T) {
	in, alone := readDays(t, negativeCube)[0], DefaultSettings()
	alone.Workers = 1
	if a, b := fit(t, must(New(alone)), in), fit(t, must(New(DefaultSettings())), in); !reflect.DeepEqual(a.Swaptions, b.Swaptions) {
		t.Errorf("%v bp apart", gap(a, b)/bp)
	}
}

func TestAFailedFitLosesNothing(t *testing.T) {
	in, c := readDays(t, negativeCube)[0], must(New(DefaultSettings()))
	first := fit(t, c, in)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.Fit(cancelled, moved(in, "5Yx5Y", by(3*bp))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
	if _, err := c.Fit(t.Context(), raised(in, -0.04)); err == nil || !strings.Contains(err.Error(), "minus the shift") {
		t.Errorf("got %v for forwards below the shift", err)
	}
	var missing *NoDataError
	for _, lacking := range []*Problem{{Swaptions: in.Swaptions}, {Curves: in.Curves, Swaptions: in.Swaptions[:8]}} {
		if _, err := c.Fit(t.Context(), lacking); !errors.As(err, &missing) {
			t.Errorf("got %v, want a NoDataError", err)
		}
	}
	if again := fit(t, c, in); !again.Warm || !(gap(first, again) <= 0.01*bp) {
		t.Errorf("warm %v, %.3f bp from the first fit", again.Warm, gap(first, again)/bp)
	}
}

func TestBadSettingsNameTheirKey(t *testing.T) {
	for want, set := range map[string]func(*Settings){
		"model:":                         func(s *Settings) { s.Model = "heston" },
		"grid:":                          func(s *Settings) { s.Grid = "1M" },
		"shift:":                         func(s *Settings) { s.Shift = 3 },
		"approximation:":                 func(s *Settings) { s.Model, s.Approximation = lmm.MercurioMorini, lmm.Projection },
		"beta:":                          func(s *Settings) { s.Dynamics, s.Beta = lmm.FreeBoundary, new(0.5) },
		"betas: only":                    func(s *Settings) { s.Betas = map[string]float64{"1Y": 0.5} },
		`formula: "hagan"`:               func(s *Settings) { s.Dynamics, s.Formula = lmm.FreeBoundary, "hagan" },
		"formula: absorbing_zero":        func(s *Settings) { s.Formula = "absorbing_zero" },
		"g: a polynomial":                func(s *Settings) { s.G = PolynomialG },
		"calibration:":                   func(s *Settings) { s.Model, s.Calibration = lmm.MercurioMorini, Staged },
		"correlation.rank:":              func(s *Settings) { s.Correlation.Rank = 1 },
		"correlation.vol.params.floor:":  func(s *Settings) { s.Correlation.Vol.Params = map[string]float64{"floor": 1} },
		"correlation.cross.form: mercur": func(s *Settings) { s.Model, s.Correlation.Cross.Form = lmm.MercurioMorini, correlation.Rebonato },
	} {
		s := DefaultSettings()
		set(&s)
		if err := s.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Problem){
		"6Mx6M: the quote at -200 bp has a vol of NaN": func(in *Problem) { in.Swaptions[0].Quotes[0].Vol = math.NaN() },
		"a spread of -1 bp":                            func(in *Problem) { in.Swaptions[0].Quotes[0].Spread = -bp },
		"6Mx6M is repeated":                            func(in *Problem) { in.Swaptions = append(in.Swaptions, in.Swaptions[0]) },
		"estimate of correlation":                      func(in *Problem) { in.VolHistory = &correlation.Estimate{Times: []float64{1, 2, 3}} },
		"correction is damaged":                        func(in *Problem) { in.Correction = &Correction{Models: []ModelCorrection{{Biases: []Bias{{}}}}} },
	} {
		_, in := knownCube(1, 2)
		spoil(in)
		if _, err := Fit(t.Context(), DefaultSettings(), *in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAPanicInAWorkerReachesTheCaller(t *testing.T) {
	workers := make([]worker, 3)
	defer func() {
		if text := fmt.Sprint(recover()); !strings.Contains(text, "broken") {
			t.Errorf("recovered %q", text)
		}
	}()
	inParallel(workers, func(w *worker) {
		if w != &workers[0] { // which is the caller's own
			panic("broken")
		}
	})
}
