package calibrate

import (
	"math"
	"slices"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/sabr"
)

// outlierMiss is so far beyond robustScale that a quote has under a sixth of its usual weight.
const outlierMiss = 25 * bp

// Result is a calibrated model. Every number in it is finite, and the calibrator never changes it.
type Result struct {
	Model *lmm.Model
	// Formula names the smile model that reads the swaptions' parameters.
	Formula   string
	Swaptions []Fitted
	// The errors are unweighted, and include the outliers.
	RMS, ATMRMS, MaxError float64
	Quotes, Outliers      int
	// Worst is the swaption with the largest error.
	Worst *Fitted

	Iterations int
	// Warm is whether the last solution led to this one.
	Warm, Converged bool
	// AtBound names the parameters that the fit left at a bound, such as skew.20Y.
	AtBound     []string
	Determined  Determined
	Correlation CorrelationSummary
}

// Fitted is a swaption, with the quotes that were fitted and what the model makes of it.
type Fitted struct {
	Swaption
	Forward, Years float64
	Params         sabr.Params
	// Vols are the formula's, and Biases what the fit added to them. Both follow Quotes.
	Vols, Biases []float64
	// ATMError is model minus market, or zero without a quote at the money.
	RMS, ATMError float64
}

func (c *Calibrator) result(run outcome, warm bool) *Result {
	o := &c.objective
	r := &Result{
		Model: o.model.Export(), Formula: c.plan.Formula, Quotes: len(o.vols),
		Iterations: run.iterations, Warm: warm, Converged: run.converged,
		AtBound: priors(o.layout.params).atBound(o.x), Determined: c.inspector.determine(o),
		Correlation: c.inspector.summarise(o, c.repairs.adjustment),
	}
	if c.plan.Calibration == Staged {
		r.Determined.G, r.Determined.H = c.stager.determined.G, c.stager.determined.H
		r.AtBound = slices.Concat(c.stager.atBound, r.AtBound)
	}
	r.Correlation.Rate.FromHistory = c.history[corr.Rate].used
	r.Correlation.Vol.FromHistory = c.history[corr.Vol].used
	r.addSwaptions(o)
	return r
}

func (r *Result) addSwaptions(o *objective) {
	b, vols := o.book, slices.Clone(o.vols)
	r.Swaptions = make([]Fitted, len(b.swaptions))
	r.Worst = &r.Swaptions[0]
	atmQuotes := 0
	for k, s := range b.swaptions {
		f := &r.Swaptions[k]
		*f = Fitted{
			Swaption: s, Forward: b.swaps.Rates[k], Years: o.model.Times[b.swaps.Spans[k].First],
			Params: o.params(k), Vols: vols[b.starts[k]:b.starts[k+1]], Biases: b.biases[b.starts[k]:b.starts[k+1]],
		}
		for i, q := range s.Quotes {
			miss := o.miss(b.starts[k] + i)
			f.RMS += miss * miss
			if atTheMoney(q.Offset) {
				f.ATMError = miss
				r.ATMRMS += miss * miss
				atmQuotes++
			}
			if math.Abs(miss) > r.MaxError {
				r.MaxError, r.Worst = math.Abs(miss), f
			}
			if math.Abs(miss) > outlierMiss {
				r.Outliers++
			}
		}
		r.RMS += f.RMS
		f.RMS = math.Sqrt(f.RMS / float64(len(s.Quotes)))
	}
	r.RMS = math.Sqrt(r.RMS / float64(r.Quotes))
	r.ATMRMS = math.Sqrt(r.ATMRMS / float64(max(atmQuotes, 1)))
}

func (ps priors) atBound(x []float64) (names []string) {
	for i := range ps {
		if p := &ps[i]; !p.fixed() && (x[i] <= p.lower || x[i] >= p.upper) {
			names = append(names, p.name)
		}
	}
	return names
}
