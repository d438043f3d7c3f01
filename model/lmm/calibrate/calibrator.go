// Package calibrate calibrates a SABR-LMM to a cube of swaption and caplet quotes. Start from [Fit].
//
// The joint calibration minimises a robust loss over all quotes plus a pull toward fixed priors. It
// is one function of the quotes, so a warm start changes the cost of a fit and not its result.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/lsq"
	"github.com/volstream/volstream/model/period"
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
	// Curves give the forwards. Passing the same pointer again saves work.
	Curves *curve.Set
	// Swaptions may come in any order. A fit passes over the nodes that are not on the settings' grid,
	// and the quotes beyond their MaxOffset.
	Swaptions []Swaption
	// RateHistory and VolHistory, if not nil, replace the configured priors. They too are compared by pointer.
	RateHistory, VolHistory *correlation.Estimate
	// Bias, if given, makes the fit match formula plus bias to the market, so that it is the simulated
	// model that meets the quotes. It is linear between a node's points and flat beyond. Get it from
	// Repricing.Bias.
	Bias map[period.Node][]Bias
}

func (in *Problem) check() error {
	for _, e := range []*correlation.Estimate{in.RateHistory, in.VolHistory} {
		if e == nil {
			continue
		}
		n := len(e.Times)
		badRow := func(row []float64) bool { return len(row) != n || !finite(floats.Sum(row)) }
		if badRow(e.Times) || !slices.IsSorted(e.Times) || len(e.Matrix) != n || slices.ContainsFunc(e.Matrix, badRow) {
			return errors.New("an estimate of correlation needs rising times, and a finite row and column for each")
		}
	}
	for node, points := range in.Bias {
		if slices.ContainsFunc(points, func(b Bias) bool { return !finite(b.Offset + b.Vol) }) {
			return fmt.Errorf("the bias of %s is not finite", node)
		}
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Fit calibrates a model once. To follow a market as it moves, keep a Calibrator.
func Fit(ctx context.Context, settings Settings, problem Problem) (*Result, error) {
	c, err := New(settings)
	if err != nil {
		return nil, err
	}
	return c.Fit(ctx, &problem)
}

// State is what a calibrator needs to start warm in another process. Keep it whole: its numbers mean
// something only to Restore, under the same settings.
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
	// corrector makes the second fit of a problem that has a bias.
	corrector *Calibrator
}

// New returns a calibrator, or the error of Settings.Validate.
func New(settings Settings) (*Calibrator, error) {
	p, err := settings.resolve()
	if err != nil {
		return nil, err
	}
	return newCalibrator(p), nil
}

func newCalibrator(p *plan) *Calibrator {
	c := &Calibrator{plan: p, market: market{plan: p}, objective: objective{plan: p, layout: newLayout(p)}}
	c.solver = lsq.New(len(c.objective.layout.params))
	c.solver.Tolerance = tolerance
	c.solver.RelativeTolerance = 0
	c.solver.MaxIterations = maxIterations
	return c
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
	if err := in.check(); err != nil {
		return nil, err
	}
	plain, err := c.fit(ctx, in, nil)
	if err != nil || len(in.Bias) == 0 {
		return plain, err
	}
	return c.correct(ctx, in, plain)
}

func (c *Calibrator) fit(ctx context.Context, in *Problem, bias map[period.Node][]Bias) (*Result, error) {
	b, err := c.market.book(in, bias)
	if err != nil {
		return nil, err
	}
	next := c.state
	warm := next.Params != nil && float64(len(b.swaptions)) <= growthLimit*float64(next.Swaptions)
	if !warm {
		next = State{Swaptions: len(b.swaptions)}
	}
	if c.plan.Calibration == Staged {
		b.base, next.Humps, err = c.stager.fit(c.plan, b, next.Humps)
		if err != nil {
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
		warm = false
		next.Params = c.firstGuess()
		next.Swaptions = len(b.swaptions)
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
		x[0] += math.Log(ratios[len(ratios)/2])
		if !o.moveTo(x) {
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
		return outcome{}, fmt.Errorf("the %s formula is undefined at the first guess: check the shift and the quotes' units",
			c.plan.Formula)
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
		s.Lower[i], s.Upper[i] = p.lower, p.upper
		if i >= free {
			s.Lower[i], s.Upper[i] = x[i], x[i]
		}
	}
	s.Damping = damping
	o.linear.uses = 0
	r := s.Solve(o, x)
	if !r.Current {
		o.Cost(x)
	}
	return outcome{r.Iterations, r.Stop == lsq.Converged || r.Stop == lsq.Stalled}
}
