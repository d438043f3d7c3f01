// Package calibrate calibrates a SABR-LMM to a cube of swaption and caplet quotes.
//
// The joint calibration minimises a robust loss over all quotes plus a pull toward fixed priors. It
// is one function of the quotes, so a warm start changes the cost of a fit and not its result.
package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/lsq"
)

const (
	// tolerance is the gain, in squared bp, at which a solve stops. It leaves no vol more than about
	// a hundredth of a bp from the optimum.
	tolerance = 1e-4
	// A warm fit that travels further than this, in any parameter's unit, may have reached another
	// local minimum than a cold fit would, so it is redone cold. Only a broken cube does that.
	maxTravel     = 0.75
	coldDamping   = 1e-3
	maxIterations = 200
	// A book that has grown by this factor since the last cold fit is fitted cold again: a solution
	// for a corner of the cube says little about the rest.
	growthLimit = 1.5
)

// Problem is a market to calibrate. A fit changes none of it.
type Problem struct {
	// Curves may be nil. Passing the same pointer again saves work.
	Curves *curve.Set
	// Swaptions hold what Calibrator.Select kept, in any order.
	Swaptions []Swaption
	// RateHistory and VolHistory, if not nil, replace the configured priors. They too are compared by pointer.
	RateHistory, VolHistory *correlation.Estimate
}

// State is what a calibrator needs to start warm. It is valid only under the same settings.
type State struct {
	Params []float64
	// Humps are the staged calibration's g and h.
	Humps []float64
	// Swaptions counts those of the last cold fit.
	Swaptions int
}

// Calibrator fits one market again and again, each time from its last solution. It is not safe for
// concurrent use.
type Calibrator struct {
	plan      *plan
	market    market
	stager    stager
	history   [2]historyPrior
	objective objective
	solver    *lsq.Solver
	chord     chord
	inspector inspector
	repairs   repairs
	state     State
}

// New returns a calibrator, or the error of Settings.Validate.
func New(settings Settings) (*Calibrator, error) {
	p, err := settings.resolve()
	if err != nil {
		return nil, err
	}
	c := &Calibrator{plan: p, market: market{plan: p}, objective: objective{plan: p, layout: newLayout(p)}}
	c.solver = lsq.New(len(c.objective.layout.params))
	c.solver.Tolerance, c.solver.RelativeTolerance, c.solver.MaxIterations = tolerance, 0, maxIterations
	return c, nil
}

// State is that of the last successful fit.
func (c *Calibrator) State() State { return c.state }

// Restore makes the next fit start from a state. One that does not suit the settings is ignored.
func (c *Calibrator) Restore(s State) {
	if len(s.Params) == len(c.objective.layout.params) {
		c.state = s
	}
}

// Fit calibrates the model. The error is a *NoDataError if there is too little to calibrate to. After
// any error the next fit starts from the last success.
func (c *Calibrator) Fit(ctx context.Context, in *Problem) (*Result, error) {
	b, err := c.market.book(in)
	if err != nil {
		return nil, err
	}
	next := c.state
	warm := next.Params != nil && float64(len(b.swaptions)) <= growthLimit*float64(next.Swaptions)
	if !warm {
		next = State{Swaptions: len(b.swaptions)}
	}
	if c.plan.Calibration == Staged {
		if b.base, next.Humps, err = c.stager.fit(c.plan, b, next.Humps); err != nil {
			return nil, err
		}
	}
	c.setPriors(in, b.base.Len())
	c.objective.ctx = ctx
	c.objective.setBook(b)

	var run outcome
	if warm {
		next.Params = slices.Clone(next.Params)
		run, err = c.settle(next.Params, true)
	}
	if !warm || err != nil || !run.converged || c.objective.layout.distance(c.state.Params, next.Params) > maxTravel {
		spent := run.iterations
		warm, next.Params, next.Swaptions = false, c.firstGuess(), len(b.swaptions)
		run, err = c.settle(next.Params, false)
		run.iterations += spent
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		c.objective.linear.book = nil // the Jacobian may be half taken
		return nil, err
	}
	c.state = next
	return c.result(run, warm), nil
}

// firstGuess is the priors' means, at the quotes' level of vol. Where the formula is undefined there,
// as Hagan's is for a large vol of vol at a long expiry, it tries less of that.
func (c *Calibrator) firstGuess() []float64 {
	o := &c.objective
	x := priors(o.layout.params).means()
	c.repairs.forget(o)
	if c.plan.Calibration == Staged {
		return x
	}
	const tries = 6
	for try := 0; try < tries && !o.moveTo(x); try++ {
		x[0] -= math.Ln2
		x[o.layout.block("h").from] -= math.Ln2
	}
	if o.priced {
		ratios := make([]float64, len(o.vols))
		for i, vol := range o.vols {
			ratios[i] = o.book.quotes[i].Vol / vol
		}
		slices.Sort(ratios)
		level := x[0]
		if x[0] += math.Log(ratios[len(ratios)/2]); !o.moveTo(x) {
			x[0] = level
		}
	}
	return x
}

type outcome struct {
	iterations int
	converged  bool
}

// solve moves x to the minimum, and leaves the objective there.
func (c *Calibrator) solve(x []float64, warm bool) (outcome, error) {
	o, all := &c.objective, len(x)
	for i, p := range o.layout.params {
		x[i] = min(max(x[i], p.lower), p.upper)
	}
	cost := o.Cost(x)
	if !(cost < math.Inf(1)) {
		return outcome{}, fmt.Errorf("the %s formula is undefined at the first guess: check the shift and the quotes' units", c.plan.Formula)
	}
	if !warm {
		o.linear.book = nil
		return c.solveFirst(all, x, coldDamping), nil
	}
	steps, done := c.chord.solve(o, x, cost)
	if done {
		return outcome{steps, true}, nil
	}
	run := c.solveFirst(all, x, 0)
	run.iterations += steps
	return run, nil
}

// solveFirst solves for the first few parameters, and holds the rest.
func (c *Calibrator) solveFirst(free int, x []float64, damping float64) outcome {
	o, s := &c.objective, c.solver
	for i, p := range o.layout.params {
		if s.Lower[i], s.Upper[i] = p.lower, p.upper; i >= free {
			s.Lower[i], s.Upper[i] = x[i], x[i]
		}
	}
	s.Damping, o.linear.uses = damping, 0
	r := s.Solve(o, x)
	if !r.Current {
		o.Cost(x)
	}
	return outcome{r.Iterations, r.Stop == lsq.Converged || r.Stop == lsq.Stalled}
}
