package calibrate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/swaprate"
)

const (
	maxRounds = 25
	// settled is the change of any vol, on renewing the repair, at which the rounds stop.
	settled = 0.02 * bp
	// roughestRepair is the tolerance of a repair while renewing it changes a vol by roughChange or more.
	roughestRepair = 0.02
	roughChange    = 10 * bp
)

// repairs keeps the latest repaired and reduced matrix.
type repairs struct {
	adjuster   corr.Adjuster
	adjusted   jointCache
	adjustment corr.Adjustment
}

// settle solves under a matrix that may need repair or a lower rank. That takes eigendecompositions,
// far too dear for each trial point, so a solve treats what they add to the raw matrix as constant;
// then it is renewed, until it no longer matters. The result is always priced on the true matrix.
func (s *search) settle(x []float64, warm bool) (outcome, error) {
	o, r := &s.objective, &s.repairs
	if o.plan.prior.Exact() {
		return s.solve(x, warm)
	}
	var total outcome
	// While the parameters still move, so does the matrix, and a rough repair serves as well as an exact one.
	tolerance := roughestRepair
	if warm { // a cold solve begins on the raw matrix
		if _, err := r.renew(o, x, corr.Tolerance); err != nil {
			return total, err
		}
	}
	for round := range maxRounds {
		run, err := s.solve(x, warm || round > 0)
		if err != nil {
			return total, err
		}
		total.iterations += run.iterations
		if warm || round == maxRounds-1 {
			tolerance = corr.Tolerance
		}
		change, err := r.renew(o, x, tolerance)
		if err != nil {
			return total, err
		}
		if change < settled && !r.adjustment.Rough {
			total.converged = run.converged
			return total, nil
		}
		tolerance = min(max(roughestRepair*change/roughChange, corr.Tolerance), tolerance)
		if change < 4*settled {
			tolerance = corr.Tolerance
		}
	}
	// Let the vols make up for what the last renewal changed.
	if tiers := o.layout.tiers; len(tiers) > 1 {
		total.iterations += s.solveFirst(tiers[1], x, 0).iterations
	}
	return total, nil
}

// renew prices x on its adjusted matrix, and returns the largest change of a vol.
func (r *repairs) renew(o *objective, x []float64, tolerance float64) (change float64, err error) {
	if err := o.ctx.Err(); err != nil {
		return 0, err
	}
	wasPriced := o.moveTo(x)
	if r.adjusted.describes(o.model) && !r.adjustment.Rough {
		return 0, nil
	}
	if err := r.adjust(o.model, &o.offset, tolerance); err != nil {
		r.forget(o)
		return 0, err
	}
	before := slices.Clone(o.vols)
	o.own.Set(&r.adjusted.Matrix)
	o.priced = false
	if !o.moveTo(x) {
		return 0, errors.New("the smile formula is undefined under the repaired correlation matrix")
	}
	if !wasPriced {
		return math.Inf(1), nil
	}
	return floats.Distance(before, o.vols, math.Inf(1)), nil
}

func (r *repairs) adjust(m *swaprate.Model, offset *[]float64, tolerance float64) (err error) {
	r.adjusted.build(m, nil)
	*offset = append((*offset)[:0], r.adjusted.Data...)
	r.adjustment, err = r.adjuster.Adjust(&r.adjusted.Matrix, m.Correlation.Rank, tolerance)
	floats.SubTo(*offset, r.adjusted.Data, *offset)
	return err
}

func (r *repairs) forget(o *objective) {
	r.adjusted.times = nil
	o.own.times = nil
	o.offset = o.offset[:0]
	o.priced = false
}
