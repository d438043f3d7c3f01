package calibrate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/volstream/volstream/model/internal/dense"
)

const (
	// A warm fit that travels further than this, in any parameter's unit, may have reached another
	// local minimum than a cold fit would, so it is redone cold. Only a broken cube does that.
	maxTravel = 0.75
	// A book that has grown by this factor since the last cold fit is fitted cold again: a solution
	// for a corner of the cube says little about the rest.
	growthLimit = 1.5
)

// fitter calibrates one model: the market's main one, or that of a stub.
type fitter struct {
	*search
	plan      *plan
	market    market
	stager    stager
	history   [2]historyPrior
	inspector inspector
	state     State
	// corrected prices the fitted model with a correction applied. It never solves.
	corrected *search
	// applied is whether the last fit had a correction that suited it.
	applied bool
}

func newFitter(p *plan) *fitter {
	return &fitter{search: newSearch(p, newLayout(p), plainSlot), plan: p, market: market{plan: p}}
}

func (f *fitter) fit(ctx context.Context, space *workspace, in *Problem) (*Result, error) {
	b, err := f.market.book(in)
	if err != nil {
		return nil, err
	}
	next := f.state
	warm := next.Params != nil && float64(len(b.series)) <= growthLimit*float64(next.Swaptions)
	if !warm {
		next = State{Swaptions: len(b.series)}
	}
	if f.plan.Calibration == Staged {
		b.base, next.Humps, err = f.stager.fit(f.plan, b, next.Humps)
		if err != nil {
			return nil, err
		}
	}
	f.setPriors(in, b)
	f.begin(ctx, space, b)
	defer f.end()

	var run outcome
	if warm {
		next.Params = slices.Clone(next.Params)
		run, err = f.settle(next.Params, true)
	}
	if !warm || err != nil || !run.converged || f.objective.layout.distance(f.state.Params, next.Params) > maxTravel {
		spent := run.iterations
		warm = false
		next.Params = f.firstGuess()
		next.Swaptions = len(b.series)
		run, err = f.settle(next.Params, false)
		run.iterations += spent
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		f.objective.linear.book = nil // the Jacobian may be half taken
		return nil, err
	}
	f.state = next

	published, drift := f.search, math.Inf(1)
	if part := in.Correction.part(f.plan.stub); part != nil && f.apply(part) {
		defer f.corrected.end()
		published, drift = f.corrected, part.drift(&f.objective)
	}
	r := f.result(published, run)
	r.Warm = warm
	f.applied = published == f.corrected
	r.Corrected = f.applied
	r.Drift = drift
	return r, nil
}

func (f *fitter) shrink() {
	f.objective.linear = linearisation{version: f.objective.linear.version}
	f.solver = nil
	f.chord = chord{}
	f.inspector.hessian, f.inspector.factor = dense.Matrix{}, dense.Cholesky{}
}

// firstGuess is the priors' means, at the quotes' level of vol. Where the formula is undefined there,
// as Hagan's is for a large vol of vol at a long expiry, it tries less of that.
func (f *fitter) firstGuess() []float64 {
	o := &f.objective
	x := priors(o.layout.params).means()
	f.repairs.forget(o)
	if f.plan.Calibration == Staged {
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
