package calibrate

import (
	"math"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/corr"
)

// historyError is the error in an estimated correlation that costs as much as moving a parameter by
// its whole Scale. The configured prior so decides only what the estimate leaves open.
const historyError = 0.01

// historyPrior remembers which estimate a block's prior was fitted to.
type historyPrior struct {
	estimate *correlation.Estimate
	forwards int
	used     bool
}

func (f *fitter) setPriors(in *Problem, b *book) {
	forwards := b.base.Len()
	if f.objective.layout.loosenRates(len(b.swaps.Spreads) > 0 && f.plan.SpreadWeight > 0) {
		f.objective.linear.book = nil
	}
	for i, estimate := range []*correlation.Estimate{corr.Rate: in.RateHistory, corr.Vol: in.VolHistory} {
		role, h := corr.Role(i), &f.history[i]
		if h.estimate == estimate && h.forwards == forwards || role == corr.Vol && f.plan.prior.OneVol {
			continue
		}
		prior := f.plan.prior.Blocks[role]
		*h = historyPrior{estimate: estimate, forwards: forwards}
		if estimate != nil {
			prior, h.used = fitForm(prior, estimate, float64(f.plan.months)/12, forwards)
		}
		f.objective.layout.setPrior(role, prior.Values)
	}
}

// fitForm fits a block's form to an estimate, for a grid of so many forwards a step apart. It reports
// false, and returns the block as it was, if the estimate has too little on that grid.
func fitForm(b corr.Block, estimate *correlation.Estimate, step float64, forwards int) (corr.Block, bool) {
	times, rows := estimate.Times, make([]int, len(estimate.Times))
	for i := range rows {
		rows[i] = i
	}
	if b.Form.ByIndex() { // each series stands for its nearest forward
		times, rows = make([]float64, forwards), rows[:0]
		for _, years := range estimate.Times {
			if row := max(int(math.Round(years/step)), 1); row < forwards {
				rows = append(rows, row)
			}
		}
	}
	const fewest = 3
	if len(rows) < fewest {
		return b, false
	}
	fit := smallFit{}
	for i, p := range b.Form.Params {
		fit.priors = append(fit.priors, param{lower: p.Min, upper: p.Max, mean: b.Values[i], width: p.Scale, unit: p.Scale})
	}
	n := len(times)
	matrix := make([]float64, n*n)
	fit.residuals = func(dst, x []float64) []float64 {
		corr.Block{Form: b.Form, Values: x}.Fill(matrix, n, times)
		for i, row := range rows {
			for j, column := range rows[:i] {
				dst = append(dst, (matrix[row*n+column]-estimate.Matrix[i][j])/historyError)
			}
		}
		return dst
	}
	b.Values = fit.priors.means()
	fit.solve(b.Values)
	return b, true
}
