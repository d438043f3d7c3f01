package smile_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

const (
	bp = 1e-4
	// promised is how far apart a warm and a cold fit may end.
	promised = 0.05 * bp
)

var (
	truth      = sabr.Params{Alpha: 0.034, Beta: 0.5, Rho: -0.3, Nu: 0.45, Shift: 0.03}
	usualWings = []float64{-200, -150, -100, -50, -25, 0, 25, 50, 100, 150, 200}
)

// failer is what testing.T and rapid.T share.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func newFitter(t failer, changes ...func(*smile.Settings)) *smile.Fitter {
	t.Helper()
	settings := smile.DefaultSettings()
	for _, change := range changes {
		change(&settings)
	}
	f, err := smile.NewFitter(settings)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return f
}

func model(name string) func(*smile.Settings) { return func(s *smile.Settings) { s.Model = name } }

func squared(s *smile.Settings) { s.Loss = smile.LossSquared }

// quoted makes exact quotes of the fitter's model, at offsets in bp.
func quoted(t failer, f *smile.Fitter, p sabr.Params, forward, years float64, offsets ...float64) *smile.Problem {
	t.Helper()
	in := &smile.Problem{Forward: forward, Years: years}
	for _, offset := range offsets {
		vol, err := f.Model().NormalVol(p, forward, forward+offset*bp, years)
		if err != nil {
			t.Fatalf("at %g bp: %v", offset, err)
		}
		in.Quotes = append(in.Quotes, smile.Quote{Offset: offset * bp, Vol: vol})
	}
	return in
}

// usual is an ordinary 5Y smile.
func usual(t failer, f *smile.Fitter) *smile.Problem {
	t.Helper()
	return quoted(t, f, truth, 0.04, 5, usualWings...)
}

func clone(in *smile.Problem) *smile.Problem {
	out := *in
	out.Quotes = slices.Clone(in.Quotes)
	return &out
}

func noisy(in *smile.Problem, rng *rand.Rand, size float64) *smile.Problem {
	out := clone(in)
	for i := range out.Quotes {
		out.Quotes[i].Vol += size * rng.NormFloat64()
	}
	return out
}

func from(start sabr.Params, in *smile.Problem) *smile.Problem {
	out := *in
	out.Start = &start
	return &out
}

// fit also checks that the result is finite, and that its parameters alone give its vols.
func fit(t failer, f *smile.Fitter, in *smile.Problem) *smile.Result {
	t.Helper()
	var r smile.Result
	if err := f.Fit(in, &r); err != nil {
		t.Fatalf("%v", err)
	}
	checkResult(t, f, in, &r)
	return &r
}

func checkResult(t failer, f *smile.Fitter, in *smile.Problem, r *smile.Result) {
	t.Helper()
	if sum := r.StdErr.Alpha + r.StdErr.Beta + r.StdErr.Rho + r.StdErr.Nu + r.RMS + r.MaxError + r.ATM; !(sum < math.Inf(1)) {
		t.Fatalf("not finite: %+v", r)
	}
	for i, q := range in.Quotes {
		if r.States[i] == smile.OutsideModel {
			continue
		}
		vol, err := f.Model().NormalVol(r.Params, in.Forward, in.Forward+q.Offset, in.Years)
		if err != nil || !(math.Abs(vol-r.Vols[i]) < 1e-10) {
			t.Fatalf("at %g bp the result has %g, but its parameters %+v give %g, %v", q.Offset/bp, r.Vols[i], r.Params, vol, err)
		}
	}
}

// apart is the largest difference between two fits' vols.
func apart(a, b *smile.Result) (most float64) {
	for i := range a.Vols {
		most = max(most, math.Abs(a.Vols[i]-b.Vols[i]))
	}
	return most
}

func count(r *smile.Result, state smile.State) (n int) {
	for _, s := range r.States {
		if s == state {
			n++
		}
	}
	return n
}

func wantParams(t *testing.T, got, want sabr.Params, tolerance float64) {
	t.Helper()
	off := max(math.Abs(got.Alpha/want.Alpha-1), math.Abs(got.Beta-want.Beta), math.Abs(got.Rho-want.Rho), math.Abs(got.Nu-want.Nu))
	off = max(off, math.Abs(got.Gamma-want.Gamma), math.Abs(got.NuRatio-want.NuRatio))
	if !(off <= tolerance) {
		t.Errorf("got %+v, want %+v within %g", got, want, tolerance)
	}
}
