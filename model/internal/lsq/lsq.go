// Package lsq minimises a sum of squares inside a box by Levenberg-Marquardt, with the scaling of
// Moré (1978) and the damping rule of Nielsen (1999). It allocates nothing after New.
package lsq

import "math"

// Problem is an objective and its normal equations. For residuals r with Jacobian J, the cost is
// r'r/2, the gradient J'r and the Hessian J'J; a robust loss or a penalty may be folded in.
type Problem interface {
	// Cost returns the objective at x, or +Inf where it is undefined: the solver steps away.
	Cost(x []float64) float64
	// Normal fills the gradient and the lower triangle of the row-major Hessian at x, which is
	// always the point of the latest call to Cost. The Hessian arrives as the last call left it,
	// in this Solve or an earlier one. Unless refresh is set, Normal may leave it so and return
	// Reused, and the solver then keeps its factorisation too.
	Normal(x, gradient, hessian []float64, refresh bool) Curvature
}

// Curvature says whether Problem.Normal computed the Hessian anew.
type Curvature bool

// The answers of Problem.Normal.
const (
	Fresh  Curvature = true
	Reused Curvature = false
)

// Stop is the reason why Solve ended.
type Stop int

// The reasons to stop.
const (
	Converged      Stop = iota // a further step would gain less than the tolerance
	Stalled                    // no step, however short, lowers the cost
	IterationLimit             // Solver.MaxIterations steps were taken
	Undefined                  // the cost is not finite at the start
)

func (s Stop) String() string {
	return [...]string{"converged", "stalled", "iteration limit", "undefined at the start"}[s]
}

// Result says how a solve ended and what work it took.
type Result struct {
	Stop           Stop
	Cost           float64
	Iterations     int // accepted steps
	Evaluations    int // calls to Cost
	Factorisations int
	// Current is whether the latest call to Cost was at the solution, so that whatever the problem
	// kept from that call describes it.
	Current bool
}

const (
	minDamping   = 1e-9
	maxDamping   = 1e12
	retryDamping = 1e-3 // the least damping after a failed step
	// Above this damping a small predicted gain may only mean that the step was held short.
	trustedDamping = 1e-3
	// A reused Hessian is refreshed when a step gains less than this share of its prediction.
	staleGain = 0.25
)

// Solver holds the settings and the scratch space for problems of one size. The settings may
// change between solves. It is not safe for concurrent use.
type Solver struct {
	// Lower and Upper bound each parameter, and start infinite. Equal bounds fix it.
	Lower, Upper []float64
	// A solve has converged when the next step is predicted to lower the cost by no more than
	// Tolerance + RelativeTolerance * cost.
	Tolerance, RelativeTolerance float64
	MaxIterations                int
	// Damping is the first step's, relative to the Hessian's diagonal. Zero suits a warm start.
	Damping float64

	n                  int
	gradient, hessian  []float64
	scale, step, trial []float64
	pinned             []bool
	factor             factor
	hasHessian         bool
}

// New returns a solver for n unbounded parameters.
func New(n int) *Solver {
	vector := func() []float64 { return make([]float64, n) }
	s := &Solver{
		Lower: vector(), Upper: vector(), RelativeTolerance: 1e-10, MaxIterations: 100, Damping: retryDamping,
		n: n, gradient: vector(), hessian: make([]float64, n*n),
		scale: vector(), step: vector(), trial: vector(), pinned: make([]bool, n), factor: newFactor(n),
	}
	for i := range n {
		s.Lower[i], s.Upper[i] = math.Inf(-1), math.Inf(1)
	}
	return s
}

// Solve moves x into the box and then to a local minimum of the problem.
func (s *Solver) Solve(p Problem, x []float64) Result {
	for i := range x {
		x[i] = min(max(x[i], s.Lower[i]), s.Upper[i])
		s.scale[i] = 0
	}
	r := Result{Cost: p.Cost(x), Evaluations: 1, Current: true}
	if !(r.Cost < math.Inf(1)) {
		r.Stop = Undefined
		return r
	}
	s.factor.count = 0
	r.Stop = s.descend(p, x, &r)
	r.Factorisations = s.factor.count
	return r
}

func (s *Solver) descend(p Problem, x []float64, r *Result) Stop {
	damping, growth := max(s.Damping, minDamping), 2.0
	failed := false // whether a step from this x has been refused
	curvature := s.linearise(p, x, !s.hasHessian)
	for damping <= maxDamping {
		unbounded, predicted := s.propose(x, damping)
		if unbounded <= s.Tolerance+s.RelativeTolerance*r.Cost {
			if damping <= trustedDamping {
				return Converged
			}
			if failed {
				return Stalled
			}
			damping = max(damping/100, minDamping)
			continue
		}
		if r.Iterations >= s.MaxIterations {
			return IterationLimit
		}
		if predicted > 0 {
			cost := p.Cost(s.trial)
			r.Evaluations++
			r.Current = cost <= r.Cost
			if r.Current {
				gain := (r.Cost - cost) / predicted
				copy(x, s.trial)
				r.Cost = cost
				growth = 2
				failed = false
				r.Iterations++
				damping = max(damping*dampingChange(gain, curvature, damping), minDamping)
				curvature = s.linearise(p, x, curvature == Reused && gain < staleGain)
				continue
			}
			if curvature == Reused {
				r.Cost = p.Cost(x)
				r.Current = true
				r.Evaluations++
				curvature = s.linearise(p, x, true)
				continue
			}
		}
		damping, growth, failed = max(damping*growth, retryDamping), 2*growth, true
	}
	return Stalled
}

// dampingChange is the factor on the damping after a step that made this share of its predicted gain.
func dampingChange(gain float64, curvature Curvature, damping float64) float64 {
	if curvature == Reused && damping <= trustedDamping {
		return 1 // any change would cost a factorisation
	}
	miss := 2*gain - 1
	return max(0.1, 1-miss*miss*miss)
}

func (s *Solver) linearise(p Problem, x []float64, refresh bool) Curvature {
	curvature := p.Normal(x, s.gradient, s.hessian, refresh)
	if curvature == Fresh {
		s.hasHessian = true
		s.factor.valid = false
	}
	for i := range s.scale {
		if d := math.Abs(s.hessian[i*s.n+i]); d > s.scale[i] {
			s.scale[i] = d
		}
	}
	return curvature
}

// Hessian returns the lower triangle of the row-major Hessian that the last solve ended with.
// It is the solver's own storage.
func (s *Solver) Hessian() []float64 { return s.hessian }
