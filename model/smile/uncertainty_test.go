package smile_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/volstream/volstream/model/smile"
)

func TestStandardErrorsMatchTheScatterOfRefits(t *testing.T) {
	for name, change := range map[string]func(*smile.Settings){
		"ATM matched": func(*smile.Settings) {},
		"ATM free":    func(s *smile.Settings) { s.ATM = smile.ATMFree },
		"beta fitted": func(s *smile.Settings) { s.Beta.Mode, s.Rho = smile.Fitted, smile.FixedAt(truth.Rho) },
	} {
		f, rng := newFitter(t, squared, change), rand.New(rand.NewPCG(1, 1))
		var values, errs [4][]float64
		for range 400 {
			r := fit(t, f, noisy(usual(t, f), rng, 0.4*bp))
			p, e := r.Params, r.StdErr
			for i, pair := range [][2]float64{{p.Alpha, e.Alpha}, {p.Beta, e.Beta}, {p.Rho, e.Rho}, {p.Nu, e.Nu}} {
				values[i], errs[i] = append(values[i], pair[0]), append(errs[i], pair[1])
			}
		}
		for i := range values {
			if got, want := stat.Mean(errs[i], nil), stat.StdDev(values[i], nil); !(math.Abs(got-want) <= 0.25*want+1e-12) {
				t.Errorf("%s: parameter %d has a standard error of %g and a scatter of %g", name, i, got, want)
			}
		}
	}
}

func TestPriorSteadiesNarrowStrikes(t *testing.T) {
	f, rng := newFitter(t), rand.New(rand.NewPCG(2, 2))
	prior := &smile.Shape{Beta: 0.5, Rho: -0.25, Nu: 0.4}
	var alone, leaning []float64
	for range 200 {
		in := noisy(quoted(t, f, truth, 0.04, 5, -20, -10, 0, 10, 20), rng, 0.3*bp)
		alone = append(alone, fit(t, f, in).Params.Nu)
		in.Prior = prior
		r := fit(t, f, in)
		leaning = append(leaning, r.Params.Nu)
		if r.Determined || !(math.Abs(r.Params.Rho-truth.Rho) <= 0.1) {
			t.Fatalf("got %+v", r)
		}
	}
	if a, l := stat.StdDev(alone, nil), stat.StdDev(leaning, nil); !(l <= 0.01) || !(a >= 0.1) {
		t.Errorf("nu scatters by %g alone and %g leaning", a, l)
	}
}

func TestPriorFadesOutAsStrikesWiden(t *testing.T) {
	f := newFitter(t)
	var last *smile.Result
	for width := 10.0; width < 150; width += 0.25 {
		in := quoted(t, f, truth, 0.04, 5, -width, -width/2, 0, width/2, width)
		in.Prior = &smile.Shape{Beta: 0.5, Rho: 0, Nu: 0.25}
		r := fit(t, f, in)
		if last != nil {
			wantParams(t, r.Params, last.Params, 0.02)
		} else if !(math.Abs(r.Params.Nu-in.Prior.Nu) <= 0.02) {
			t.Errorf("the narrowest strikes give %+v", r.Params)
		}
		last = r
		if r.Determined {
			wantParams(t, r.Params, truth, 1e-3)
		}
	}
	if !last.Determined {
		t.Error("the widest strikes are not determined")
	}
}

func TestNoisyStrikesAreNotDetermined(t *testing.T) {
	f, rng := newFitter(t), rand.New(rand.NewPCG(3, 3))
	in := quoted(t, f, truth, 0.04, 5, -75, -50, -25, -10, 0, 10, 25, 50, 75)
	if !fit(t, f, noisy(in, rng, 0.2*bp)).Determined || fit(t, f, noisy(in, rng, 3*bp)).Determined {
		t.Error("these strikes should do with 0.2 bp of noise, and not with 3 bp")
	}
}

func TestSensitivitiesPredictARefit(t *testing.T) {
	for _, name := range []string{"hagan", "normal_exact"} {
		f, rng := newFitter(t, model(name)), rand.New(rand.NewPCG(4, 4))
		in := noisy(usual(t, newFitter(t)), rng, 0.2*bp)
		in.Quotes[8].Vol += 25 * bp
		sensitivities, err := f.Sensitivities(in, nil)
		if err != nil {
			t.Fatal(err)
		}
		if s := sensitivities[8]; !(math.Abs(s.Rho)+math.Abs(s.Nu) <= 0.01) {
			t.Errorf("%s: the outlier has %+v", name, s)
		}
		base, moved := fit(t, f, in).Params, noisy(in, rng, 0.1*bp)
		want := base
		for i, s := range sensitivities {
			move := moved.Quotes[i].Vol - in.Quotes[i].Vol
			want.Alpha, want.Rho, want.Nu = want.Alpha+s.Alpha*move, want.Rho+s.Rho*move, want.Nu+s.Nu*move
		}
		got := fit(t, f, moved).Params
		wantParams(t, got, want, 0.03*max(math.Abs(got.Rho-base.Rho), math.Abs(got.Nu-base.Nu)))
	}
}

func TestBorrowedShapeIsSensitiveInAlphaAlone(t *testing.T) {
	f := newFitter(t)
	in := quoted(t, f, truth, 0.04, 5, 0)
	s, err := f.Sensitivities(in, &smile.Shape{Beta: truth.Beta, Rho: truth.Rho, Nu: truth.Nu})
	if err != nil {
		t.Fatal(err)
	}
	higher := truth
	higher.Alpha += 1e-7
	want := 1e-7 / (quoted(t, f, higher, 0.04, 5, 0).Quotes[0].Vol - in.Quotes[0].Vol)
	if !(math.Abs(s[0].Alpha/want-1) <= 1e-5) || s[0].Rho != 0 || s[0].Nu != 0 {
		t.Errorf("got %+v, want %g for alpha", s[0], want)
	}
}
