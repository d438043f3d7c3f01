package calibrate

import (
	"context"
	"fmt"
	"math"

	"github.com/volstream/volstream/model/internal/lsq"
)

const (
	// tolerance is the gain, in squared bp, at which a solve stops. It leaves no vol more than about
	// a hundredth of a bp from the optimum.
	tolerance     = 1e-4
	coldDamping   = 1e-3
	maxIterations = 200
)

// search minimises an objective over one layout, and keeps what makes the next search quick.
type search struct {
	objective objective
	solver    *lsq.Solver
	chord     chord
	repairs   repairs
}

func newSearch(p *plan, l *layout, slot jointSlot) *search {
	if p.stub > 0 {
		slot = stubSlot
	}
	return &search{objective: objective{plan: p, layout: l, slot: slot}}
}

// begin lends the objective what it needs until end.
func (s *search) begin(ctx context.Context, space *workspace, b *book) {
	s.objective.ctx = ctx
	s.objective.space = space
	s.objective.setBook(b)
}

func (s *search) end() {
	s.objective.ctx = nil
	s.objective.space = nil
}

type outcome struct {
	iterations int
	converged  bool
}

// solve moves x to the minimum, and leaves the objective there.
func (s *search) solve(x []float64, warm bool) (outcome, error) {
	o, all := &s.objective, len(x)
	for i, p := range o.layout.params {
		x[i] = min(max(x[i], p.lower), p.upper)
	}
	cost := o.Cost(x)
	if !(cost < math.Inf(1)) {
		return outcome{}, fmt.Errorf("the %s formula is undefined at the first guess: check the shift and the quotes' units",
			o.plan.Formula)
	}
	if !warm {
		o.linear.book = nil
		return s.solveFirst(all, x, coldDamping), nil
	}
	steps, done := s.chord.solve(o, x, cost)
	if done {
		return outcome{steps, true}, nil
	}
	run := s.solveFirst(all, x, 0)
	run.iterations += steps
	return run, nil
}

// solveFirst solves for the first few parameters, and holds the rest.
func (s *search) solveFirst(free int, x []float64, damping float64) outcome {
	if s.solver == nil {
		s.solver = lsq.New(len(x))
		s.solver.Tolerance = tolerance
		s.solver.RelativeTolerance = 0
		s.solver.MaxIterations = maxIterations
	}
	o, solver := &s.objective, s.solver
	for i, p := range o.layout.params {
		solver.Lower[i], solver.Upper[i] = p.lower, p.upper
		if i >= free {
			solver.Lower[i], solver.Upper[i] = x[i], x[i]
		}
	}
	solver.Damping = damping
	o.linear.uses = 0
	r := solver.Solve(o, x)
	if !r.Current {
		o.Cost(x)
	}
	return outcome{r.Iterations, r.Stop == lsq.Converged || r.Stop == lsq.Stalled}
}
