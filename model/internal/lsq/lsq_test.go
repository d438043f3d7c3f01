package lsq

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

// rosenbrock has its minimum at (1, 1), and is undefined below the floor in its second parameter.
type rosenbrock struct{ floor float64 }

func (p rosenbrock) Cost(x []float64) float64 {
	if x[1] < p.floor {
		return math.Inf(1)
	}
	a, b := 10*(x[1]-x[0]*x[0]), 1-x[0]
	return (a*a + b*b) / 2
}

func (rosenbrock) Normal(x, g, h []float64, _ bool) Curvature {
	a, b := 10*(x[1]-x[0]*x[0]), 1-x[0]
	g[0], g[1] = -20*x[0]*a-b, 10*a
	h[0], h[2], h[3] = 400*x[0]*x[0]+1, -200*x[0], 100
	return Fresh
}

func TestSolveRosenbrock(t *testing.T) {
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		floor, upper float64
		steps        int
		stop         Stop
		want         [2]float64
	}{
		"free":                {-inf, inf, 100, Converged, [2]float64{1, 1}},
		"on a bound":          {-inf, 0.5, 100, Converged, [2]float64{0.5, 0.25}},
		"past undefined land": {-0.3, inf, 100, Converged, [2]float64{1, 1}},
		"undefined start":     {2, inf, 100, Undefined, [2]float64{-1.2, 1}},
		"no steps allowed":    {-inf, inf, 0, IterationLimit, [2]float64{-1.2, 1}},
	} {
		s := New(2)
		s.Upper[0], s.Tolerance, s.MaxIterations = c.upper, 1e-20, c.steps
		x := []float64{-1.2, 1}
		r := s.Solve(rosenbrock{c.floor}, x)
		if r.Stop != c.stop || !(math.Hypot(x[0]-c.want[0], x[1]-c.want[1]) <= 1e-5) {
			t.Errorf("%s: %v at %v, want %v at %v", name, r.Stop, x, c.stop, c.want)
		}
	}
}

// linear is |A x - b|^2/2. It reuses its Hessian whenever it may.
type linear struct {
	a           *mat.Dense
	b, residual *mat.VecDense
}

func newLinear(n int, seed uint64) *linear {
	rng := rand.New(rand.NewPCG(seed, 1))
	p := &linear{mat.NewDense(2*n, n, nil), mat.NewVecDense(2*n, nil), mat.NewVecDense(2*n, nil)}
	p.a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, p.a)
	for i := range 2 * n {
		p.b.SetVec(i, 3*rng.NormFloat64())
	}
	return p
}

func (p *linear) Cost(x []float64) float64 {
	p.residual.MulVec(p.a, mat.NewVecDense(len(x), x))
	p.residual.SubVec(p.residual, p.b)
	return mat.Dot(p.residual, p.residual) / 2
}

func (p *linear) Normal(x, g, h []float64, refresh bool) Curvature {
	mat.NewVecDense(len(x), g).MulVec(p.a.T(), p.residual)
	if refresh {
		mat.NewDense(len(x), len(x), h).Mul(p.a.T(), p.a)
	}
	return Curvature(refresh)
}

func TestSolutionMeetsTheOptimalityConditions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 20).Draw(t, "n")
		p, s := newLinear(n, rapid.Uint64().Draw(t, "seed")), New(n)
		s.RelativeTolerance = 1e-14
		for i := range n {
			s.Lower[i] = rapid.Float64Range(-1, 0.5).Draw(t, "lower")
			s.Upper[i] = s.Lower[i] + rapid.Float64Range(0, 2).Draw(t, "width")
		}
		x, g := make([]float64, n), make([]float64, n)
		r := s.Solve(p, x)
		p.Cost(x)
		p.Normal(x, g, nil, false)
		for i := range x {
			if moved := min(max(x[i]-g[i], s.Lower[i]), s.Upper[i]) - x[i]; !(math.Abs(moved) <= 1e-4) {
				t.Fatalf("%+v: parameter %d could still move by %g", r, i, moved)
			}
		}
	})
}

func TestReusedHessianKeepsItsFactorisation(t *testing.T) {
	const n = 60
	p, s, x := newLinear(n, 7), New(n), make([]float64, n)
	s.Damping = 0
	s.Solve(p, x)
	p.b.SetVec(3, 9)
	if r := s.Solve(p, x); r.Stop != Converged || r.Iterations != 1 || r.Factorisations != 0 {
		t.Errorf("got %+v, want one step and no factorisation", r)
	}
	p.a.Scale(5, p.a) // the kept Hessian is now badly wrong
	r := s.Solve(p, x)
	var want mat.VecDense
	if err := want.SolveVec(p.a, p.b); err != nil {
		t.Fatal(err)
	}
	if r.Factorisations == 0 || !mat.EqualApprox(&want, mat.NewVecDense(n, x), 1e-6) {
		t.Errorf("%+v did not recover from a stale Hessian", r)
	}
}

func TestSolveDoesNotAllocate(t *testing.T) {
	s, x := New(2), make([]float64, 2)
	var p Problem = rosenbrock{math.Inf(-1)}
	if n := testing.AllocsPerRun(10, func() { x[0], x[1] = -1.2, 1; s.Solve(p, x) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
