package sabr

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/option"
)

const bp = 1e-4

func tenYearSmile(t *testing.T, model string, gamma float64) Smile {
	p := Params{Alpha: 0.04, Beta: 0.5, Rho: -0.3, Nu: 0.3, Shift: 0.03, Gamma: gamma}
	return Smile{mustLookup(t, model), p, 0.03, 10}
}

func wantVols(t *testing.T, s Smile, tolerance float64, strikes, vols []float64) {
	t.Helper()
	for i, strike := range strikes {
		got := must(t)(s.NormalVol(strike)) / bp
		t.Logf("%s at %g: %.4f bp from %g", s.Model.Name(), strike, got-vols[i], vols[i])
		if !(math.Abs(got-vols[i]) <= tolerance) {
			t.Errorf("%s %+v at %g: got %.4f bp, want %.4f", s.Model.Name(), s.Params, strike, got, vols[i])
		}
	}
}

var tenYearStrikes = []float64{-0.02, 0, 0.03, 0.06, 0.1}

// The values come from plain finite differences of 200 cells, which are themselves this far from converged.
func TestGridModelsHaveTheirKnownValues(t *testing.T) {
	wantVols(t, tenYearSmile(t, "pde", 0), 0.03, tenYearStrikes, []float64{99.414, 103.732, 100.961, 111.896, 142.780})
	wantVols(t, tenYearSmile(t, "zabr", 0.5), 0.05, tenYearStrikes, []float64{95.85, 103.18, 104.21, 114.57, 139.99})
}

// QuantLib's ZabrModel.normalVolatility is the expansion, to which the one step tends as the expiry shrinks.
func TestZABRMeetsQuantLibsExpansion(t *testing.T) {
	for p, vols := range map[Params][]float64{
		{Alpha: 0.04, Beta: 0.5, Nu: 0.3, Rho: -0.3, Gamma: 0.5}: {103.3386, 97.9796, 107.4065},
		{Alpha: 0.04, Beta: 0.5, Nu: 0.3, Rho: -0.3, Gamma: 1.3}: {107.2219, 97.9796, 107.8417},
		{Alpha: 0.01, Nu: 0.5, Rho: 0.4}:                         {95.6361, 95.8202, 100.0000, 111.2907, 133.2459},
		{Alpha: 0.16, Beta: 1, Nu: 0.4, Rho: -0.6, Gamma: 1.5}:   {108.9793, 98.3700, 96.0000, 93.6954, 101.0653},
		{Alpha: 0.025, Beta: 0.3, Nu: 0.8, Rho: 0.2, Gamma: 1}:   {119.0989, 104.6150, 107.4943, 125.0180, 173.4430},
	} {
		strikes := map[int][]float64{3: {0.03, 0.06, 0.09}, 5: {0.04, 0.055, 0.06, 0.07, 0.09}}[len(vols)]
		for i, strike := range strikes {
			vol := func(years float64) float64 { return must(t)(mustLookup(t, "zabr").NormalVol(p, 0.06, strike, years)) }
			got := (2*vol(0.04) - vol(0.08)) / bp
			t.Logf("%.4f bp from %g", got-vols[i], vols[i])
			if !(math.Abs(got-vols[i]) <= 0.1) {
				t.Errorf("%+v at %g: got %.4f bp, want %.4f", p, strike, got, vols[i])
			}
		}
	}
}

// textbookPDE is the scheme of Le Floc'h and Kennedy, on the density and an even grid. It returns the
// time value at any strike.
func textbookPDE(s Smile, cells, steps int, deviations float64) func(strike float64) float64 {
	p, forward, b := s.Params, s.Forward+s.Params.Shift, 1-s.Params.Beta
	y := func(z float64) float64 { return p.Alpha / p.Nu * (math.Sinh(p.Nu*z) + p.Rho*(math.Cosh(p.Nu*z)-1)) }
	rate := func(z float64) float64 { return math.Pow(max(math.Pow(forward, b)+b*y(z), 0), 1/b) }
	top := deviations * math.Sqrt(s.Years)
	bottom := max(-top, -haganX(p.Nu*math.Pow(forward, b)/(p.Alpha*b), p.Rho)/p.Nu)
	start := int(max(1, math.Round(-bottom*float64(cells)/(top-bottom))))
	h := -bottom / (float64(start) - 0.5)
	vector := func() []float64 { return make([]float64, cells+2) }
	centre, local, growth, mass := vector(), vector(), vector(), vector()
	centre[0], centre[cells+1], mass[start] = rate(bottom), rate(bottom+float64(cells)*h), 1
	for j := 1; j <= cells; j++ {
		z := bottom + (float64(j)-0.5)*h
		centre[j] = rate(z)
		local[j] = math.Sqrt(p.Alpha*p.Alpha+p.Nu*y(z)*(2*p.Rho*p.Alpha+p.Nu*y(z))) * math.Pow(centre[j], p.Beta)
		growth[j] = (math.Pow(centre[j], p.Beta) - math.Pow(forward, p.Beta)) / (centre[j] - forward)
	}
	growth[start] = p.Beta / math.Pow(forward, b)
	k := (1 - math.Sqrt2/2) * s.Years / float64(steps)
	implicit := func(from []float64, end float64) []float64 {
		below, diagonal, above, to := vector(), vector(), vector(), vector()
		diagonal[0], diagonal[cells+1] = 1, 1
		for j := 1; j <= cells; j++ {
			c := k * local[j] * math.Exp(p.Rho*p.Nu*p.Alpha*growth[j]*end) / (2 * h)
			above[j-1], below[j] = -c/(centre[j]-centre[j-1]), -c/(centre[j+1]-centre[j])
			diagonal[j] = 1 - above[j-1] - below[j]
		}
		copy(to, from)
		gonum.Implementation{}.Dgtsv(cells+2, 1, below, diagonal, above, to, 1)
		return to
	}
	for step := range steps {
		now := s.Years * float64(step) / float64(steps)
		first := implicit(mass, now+k)
		for j, second := range implicit(first, now+2*k) {
			mass[j] = (1+math.Sqrt2)*second - math.Sqrt2*first[j]
		}
	}
	return func(strike float64) (value float64) {
		strike += p.Shift
		side := math.Copysign(1, strike-forward)
		for j, m := range mass {
			value += m * max(side*(centre[j]-strike), 0)
			if j > 0 && j <= cells {
				room := min(centre[j]-rate(bottom+float64(j-1)*h), rate(bottom+float64(j)*h)-centre[j])
				inside := max(room-math.Abs(strike-centre[j]), 0)
				value += m * inside * inside / (4 * room)
			}
		}
		return value
	}
}

func TestPDEMeetsLeFlochsExample(t *testing.T) {
	s := Smile{mustLookup(t, "pde"), Params{Alpha: 0.35, Beta: 0.25, Rho: -0.1, Nu: 1}, 1, 1}
	if got := textbookPDE(s, 498, 5, 4)(1); !(math.Abs(got-0.149701955629) <= 1e-11) {
		t.Errorf("on his grid the textbook scheme gives %.12f, not his published price", got)
	}
	got, want := must(t)(s.TimeValue(1)), textbookPDE(s, 4000, 200, 6)(1)
	if !(math.Abs(got/want-1) <= 1e-4) {
		t.Errorf("got %.8f, where the textbook scheme converges to %.8f", got, want)
	}
}

func TestPDEMatchesAFineTextbookGrid(t *testing.T) {
	testenv.Heavy(t)
	random, model := rand.New(rand.NewPCG(5, 6)), mustLookup(t, "pde")
	var worst [2]float64 // within three standard deviations, and within six
	for range 30 {
		c := randomCase(random, Domain{MaxBeta: 0.9, UsesShift: true, UsesRho: true}, 4)
		s := Smile{model, c.p, c.forward, c.years}
		exact, deviation := textbookPDE(s, 2000, 100, 8), must(t)(s.NormalVol(s.Forward))*math.Sqrt(s.Years)
		for _, away := range []float64{-6, -4.5, -3, -2, -1, -0.3, 0, 0.1, 0.5, 1, 2, 3, 4.5, 6} {
			if strike := s.Forward + away*deviation; strike+c.p.Shift > 10*bp && exact(strike) > 1e-9*deviation {
				miss := math.Abs(must(t)(s.NormalVol(strike)) - must(t)(s.Option(strike).NormalVol(exact(strike))))
				far := min(int(math.Abs(away)/4), 1)
				worst[far] = max(worst[far], miss)
			}
		}
	}
	t.Logf("the worst error is %.3f bp within three deviations, and %.3f bp within six", worst[0]/bp, worst[1]/bp)
	if !(worst[0] <= 0.05*bp && worst[1] <= 0.2*bp) {
		t.Fail()
	}
}

// With no vol of vol and a beta of 1 the forward equation is Black's.
func TestPDEWithNoVolOfVolIsBlack(t *testing.T) {
	s := Smile{mustLookup(t, "pde"), Params{Alpha: 0.2, Beta: 1}, 0.04, 4}
	for _, strike := range []float64{0.001, 0.02, 0.04, 0.041, 0.1, 1} {
		if got := must(t)(s.BlackVol(strike)); !(math.Abs(got/0.2-1) <= 3e-4) {
			t.Errorf("at %g the Black vol is %g", strike, got)
		}
	}
}

func TestGridModelsHaveNoNegativeButterfly(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for i := range 2000 {
		model := mustLookup(t, []string{"pde", "zabr"}[i%2])
		c := randomCase(random, model.Domain(), 20)
		c.p.Rho *= 1.11
		c.p.Gamma = maxZABRGamma * random.Float64()
		s := Smile{model, c.p, c.forward, c.years}
		if _, err := s.TimeValue(s.Forward); err != nil {
			if errors.Is(err, errLocalVol) && c.p.Gamma > 1.1 && math.Abs(c.p.Rho) > 0.75 {
				continue // the expansion itself has no solution
			}
			t.Fatalf("%s %+v: %v", model.Name(), c, err)
		}
		lastStrike, lastPut, lastSlope := -c.p.Shift, 0.0, 0.0
		for rate := 1e-5; rate < 3; rate *= 1.07 {
			strike := rate - c.p.Shift
			put := must(t)(s.Put(strike))
			slope := (put - lastPut) / (strike - lastStrike)
			if !(slope >= lastSlope-1e-10 && slope <= 1+1e-10) || !(must(t)(s.Density(strike)) >= 0) {
				t.Fatalf("%s %+v: the put's slope goes from %v to %v at %g", model.Name(), c, lastSlope, slope, strike)
			}
			lastStrike, lastPut, lastSlope = strike, put, slope
		}
	}
}

func TestBachelierShareMatchesItsDefinition(t *testing.T) {
	for v := 0.0; v < 200; v = 1.1*v + 0.01 {
		logValue := option.European{Strike: v, Years: 1}.LogBachelierValue(1)
		want := math.Exp(logValue+v*v/2) * math.Sqrt(2*math.Pi)
		if got := bachelierShare(v); !(math.Abs(got/want-1) <= 1e-6) {
			t.Errorf("at %g: got %v, want %v", v, got, want)
		}
	}
}

func TestGridsAreSharedSafely(t *testing.T) {
	volAt := func(i int) float64 {
		s := tenYearSmile(t, "pde", 0)
		s.Years += float64(i) / 10
		vol, _ := s.NormalVol(0.05)
		return vol
	}
	var want [100]float64
	for i := range want {
		want[i] = volAt(i)
	}
	var group sync.WaitGroup
	for worker := range 4 {
		group.Go(func() {
			for n := range want {
				if i := (n + 7*worker) % len(want); volAt(i) != want[i] || want[i] == 0 {
					t.Errorf("smile %d gives %v, and gave %v", i, volAt(i), want[i])
				}
			}
		})
	}
	group.Wait()
}

func BenchmarkGridSolve(b *testing.B) {
	for _, name := range []string{"pde", "zabr"} {
		s := ordinary(b, name)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s.Years += 1e-9
				must(b)(s.TimeValue(0.03))
			}
		})
	}
}
