package smile_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// Inputs of the kinds that have broken other calibrators.

func TestATMStaysExactWhenAWingIsOff(t *testing.T) {
	f := newFitter(t)
	for _, wing := range []int{0, 1, 3, 4} {
		in := quoted(t, f, truth, 0.04, 5, -100, -50, 0, 50, 100)
		in.Quotes[wing].Vol += 3 * bp
		r := fit(t, f, in)
		if vol, _ := f.Model().NormalVol(r.Params, 0.04, 0.04, 5); !(math.Abs(vol-in.Quotes[2].Vol) <= 1e-15) {
			t.Errorf("wing %d: the ATM vol is %g off", wing, vol-in.Quotes[2].Vol)
		}
	}
}

func TestFlatRunIsExplained(t *testing.T) {
	f := newFitter(t)
	in := quoted(t, f, truth, 0.04, 5, -350, -250, -150, -50, 0, 50, 150, 250, 350)
	in.Quotes[0].Vol, in.Quotes[1].Vol = in.Quotes[2].Vol, in.Quotes[2].Vol
	if r := fit(t, f, in); !strings.Contains(r.Trouble, "same vol") || !strings.Contains(r.Trouble, "from -350 bp to -150 bp") {
		t.Errorf("trouble is %q", r.Trouble)
	}
}

func TestNoJumpAsAStrikeCrossesTheShift(t *testing.T) {
	for _, name := range []string{"hagan", "obloj", "absorbing_map"} {
		f := newFitter(t, model(name))
		in := quoted(t, f, truth, 0.01, 5, -300, -200, -100, -50, 0, 50, 100, 200)
		in.Quotes[0].Offset = -400 * bp
		last := sabr.Params{}
		for step := -3.0; step <= 60; step++ {
			in.Forward = 0.01 + step*bp
			r := fit(t, f, in)
			if outside := r.States[0] == smile.OutsideModel; step <= 0 && !outside || step > 5 && outside {
				t.Errorf("%s, %g bp above minus the shift: state %v", name, step, r.States[0])
			}
			limit := 0.02 // while the quote gains its weight
			if step <= 2 {
				limit = 0.002 // the forward's own step moves alpha by 0.0013
			}
			if step > -3 {
				wantParams(t, r.Params, last, limit)
			}
			last = r.Params
		}
	}
}

func TestFewOrLopsidedQuotes(t *testing.T) {
	f := newFitter(t)
	for _, c := range []struct {
		offsets    []float64
		determined bool
	}{
		{[]float64{0}, false},
		{[]float64{50}, false},
		{[]float64{0, 100}, false},
		{[]float64{-100, 100}, false},
		{[]float64{-10, 0, 10}, false},
		{[]float64{-100, 0, 100}, true},
		{[]float64{0, 10, 25, 50}, false},
		{[]float64{0, 50, 100, 200, 300}, true},
		{[]float64{-200, -100, -50, 50, 100, 200}, true},
	} {
		r := fit(t, f, quoted(t, f, truth, 0.04, 5, c.offsets...))
		if r.Determined != c.determined || !(r.MaxError <= 0.3*bp) {
			t.Errorf("%v: determined %v with an error of %.2f bp", c.offsets, r.Determined, r.MaxError/bp)
		}
		if c.determined {
			wantParams(t, r.Params, truth, 1e-3)
		}
	}
}

func TestStraightLineThenAnOrdinarySmile(t *testing.T) {
	f := newFitter(t)
	for _, slope := range []float64{-0.2, -0.1, -0.03, 0, 0.03, 0.1, 0.2} {
		line := usual(t, f)
		for i, q := range line.Quotes {
			line.Quotes[i].Vol = 90*bp + slope*q.Offset
		}
		r := fit(t, f, line)
		if r.Trouble == "" {
			t.Errorf("slope %g: %+v is not flagged", slope, r.Params)
		}
		next := fit(t, f, from(r.Params, usual(t, f)))
		wantParams(t, next.Params, truth, 1e-3)
		if len(next.AtBound) > 0 || next.Trouble != "" {
			t.Errorf("slope %g: the next smile has %v, %q", slope, next.AtBound, next.Trouble)
		}
	}
}

func TestFrownEndsAtTheBoundOfRho(t *testing.T) {
	f := newFitter(t)
	in := usual(t, f)
	for i, q := range in.Quotes {
		in.Quotes[i].Vol = 90*bp - 0.1*q.Offset - q.Offset*q.Offset
	}
	if r := fit(t, f, in); !slices.Equal(r.AtBound, []string{"rho"}) || !strings.Contains(r.Trouble, "rho is at its bound") {
		t.Errorf("got %+v", r)
	}
}

func TestWarmStartLeavesABadPlace(t *testing.T) {
	f := newFitter(t)
	for _, start := range []sabr.Params{
		{Alpha: 0.034, Rho: -0.999, Nu: 0.45}, {Alpha: 0.034, Rho: 0.999, Nu: 3}, {Alpha: 1, Nu: 0},
		{Alpha: math.NaN()}, {Alpha: 0.03, Nu: math.Inf(1)}, {},
	} {
		wantParams(t, fit(t, f, from(start, usual(t, f))).Params, truth, 1e-3)
	}
}

func TestStartWithANegativeTimeFactorFallsBackToCold(t *testing.T) {
	f := newFitter(t, func(s *smile.Settings) { s.Beta = smile.FixedAt(0) })
	want := sabr.Params{Alpha: 0.007, Rho: -0.2, Nu: 0.25, Shift: 0.03}
	bad := sabr.Params{Alpha: 0.007, Rho: -0.95, Nu: 1.5, Shift: 0.03}
	r := fit(t, f, from(bad, quoted(t, f, want, 0.03, 20, usualWings...)))
	wantParams(t, r.Params, want, 1e-3)
	if r.Warm {
		t.Error("the fit is called warm")
	}
}

func TestAlphaIsTheSmallerRoot(t *testing.T) {
	shape := smile.Shape{Beta: 0.5, Rho: -0.3, Nu: 0.3}
	f := newFitter(t, func(s *smile.Settings) { s.Shift = 0 })
	atm := func(vol float64) *smile.Problem {
		return &smile.Problem{Forward: 0.03, Years: 20, Quotes: []smile.Quote{{Vol: vol}}}
	}
	var r smile.Result
	if err := f.FitLevel(atm(80*bp), shape, &r); err != nil || r.Trouble != "" {
		t.Fatal(err, r.Trouble)
	}
	checkResult(t, f, atm(80*bp), &r)
	for p := r.Params; p.Alpha > 0.001; {
		p.Alpha *= 0.98
		if vol, _ := f.Model().NormalVol(p, 0.03, 0.03, 20); !(vol < 80*bp) {
			t.Fatalf("alpha %g matches too, and is below %g", p.Alpha, r.Params.Alpha)
		}
	}
	before := r.Params
	if err := f.FitLevel(atm(900*bp), shape, &r); err == nil || !strings.Contains(err.Error(), "no alpha") || r.Params != before {
		t.Errorf("an ATM vol that no shape reaches gave %v and %+v", err, r.Params)
	}

	// No alpha gives 150 bp at that shape, but one does with more nu or rho.
	if err := f.FitLevel(atm(150*bp), shape, &r); err != nil || !strings.Contains(r.Trouble, "adjusted") {
		t.Errorf("%v, %+v", err, r)
	}
	checkResult(t, f, atm(150*bp), &r)
	in := quoted(t, f, before, 0.03, 20, -100, -50, 0, 50, 100, 200)
	for i := range in.Quotes {
		in.Quotes[i].Vol += 70 * bp
	}
	if warm := fit(t, f, from(before, in)); !(math.Abs(warm.ATM-150*bp) <= 1e-15) || !(apart(warm, fit(t, f, in)) <= promised) {
		t.Errorf("got %+v", warm)
	}
}

func TestNegativeForwardAndAStrikeAtMinusTheShift(t *testing.T) {
	f := newFitter(t)
	in := quoted(t, f, truth, -0.002, 2, -100, -50, 0, 20, 100)
	in.Quotes = append(in.Quotes, smile.Quote{Offset: -0.028, Vol: 50 * bp})
	r := fit(t, f, in)
	wantParams(t, r.Params, truth, 1e-3)
	if r.States[5] != smile.OutsideModel || count(r, smile.Used) != 5 || r.Trouble != "" {
		t.Errorf("got %+v", r)
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	f := newFitter(t)
	for want, spoil := range map[string]func(*smile.Problem){
		"raise the shift":  func(p *smile.Problem) { p.Forward = -0.03 },
		"finite":           func(p *smile.Problem) { p.Forward = math.NaN() },
		"time to expiry":   func(p *smile.Problem) { p.Years = 0 },
		"no quote":         func(p *smile.Problem) { p.Quotes = nil },
		"quote at -200 bp": func(p *smile.Problem) { p.Quotes[0].Vol = math.NaN() },
		"quote at -150 bp": func(p *smile.Problem) { p.Quotes[1].Spread = -bp },
		"shape":            func(p *smile.Problem) { p.Prior = &smile.Shape{Rho: 2} },
	} {
		in := usual(t, f)
		spoil(in)
		if err := f.Fit(in, &smile.Result{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
