package calibrate

import (
	"math"
	"slices"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// outlierMiss is so far beyond robustScale that a quote has under a sixth of its usual weight.
const outlierMiss = 25 * bp

// Result is a calibrated model. Every number in it but Drift is finite, and the calibrator never changes it.
type Result struct {
	Model *lmm.Model
	// Stubs are the models of the expiries between Model's resets, and Unfitted says why any has none.
	Stubs    []Stub
	Unfitted []error
	// Formula names the smile model that reads the swaptions' parameters.
	Formula                     string
	Swaptions, Caplets, Spreads []Fitted
	// Errors are the swaptions', those of the stubs included.
	Errors
	CapletErrors, SpreadErrors Errors

	// Corrected is whether the problem's correction was applied. The errors are then the simulated model's.
	Corrected bool
	// Drift is how far the market has moved from the one that the correction was measured on, and infinite
	// without one. Up to 1 the model is within a quarter of a basis point of what a new correction would give.
	Drift float64

	Iterations int
	// Warm is whether the last solution led to this one.
	Warm, Converged bool
	// AtBound names the parameters that the fit left at a bound, such as skew.20Y.
	AtBound     []string
	Determined  Determined
	Correlation CorrelationSummary
}

// Errors compare a model with some quotes. They are unweighted, and include the outliers.
type Errors struct {
	RMS, ATMRMS, MaxError float64
	// ATMMean is the mean of model minus market at the money.
	ATMMean          float64
	Quotes, Outliers int
	// Worst has the largest error, and is nil if there are no quotes.
	Worst *Fitted
}

// Fitted is a swaption, a caplet or a spread option, with the quotes that were fitted and what the model makes of it.
type Fitted struct {
	Swaption
	// Short is the second tenor of a spread option, whose Forward is the difference of the forward swap rates.
	Short          period.Period
	Forward, Years float64
	Params         sabr.Params
	// Vols are the formula's, and Biases what the fit added to them. Both follow Quotes.
	Vols, Biases []float64
	// ATMError is model minus market, or zero without a quote at the money.
	RMS, ATMError float64

	convexity float64
}

// result describes the model that a search holds: the fitter's own, or the corrected one.
func (f *fitter) result(published *search, run outcome) *Result {
	o, plain := &published.objective, &f.objective
	r := &Result{
		Model: o.model.Export(), Formula: f.plan.Formula, Iterations: run.iterations, Converged: run.converged,
		AtBound: priors(plain.layout.params).atBound(plain.x),
	}
	r.addSeries(o)
	if f.plan.stub > 0 {
		return r
	}
	r.Determined = f.inspector.determine(plain)
	r.Correlation = f.inspector.summarise(o, published.repairs.adjustment)
	if f.plan.Calibration == Staged {
		r.Determined.G, r.Determined.H = f.stager.determined.G, f.stager.determined.H
		r.AtBound = slices.Concat(f.stager.atBound, r.AtBound)
	}
	r.Correlation.Rate.FromHistory = f.history[corr.Rate].used
	r.Correlation.Vol.FromHistory = f.history[corr.Vol].used
	return r
}

func (r *Result) addSeries(o *objective) {
	b, vols := o.book, slices.Clone(o.vols)
	r.Swaptions = make([]Fitted, 0, len(b.series))
	for k, s := range b.series {
		f := Fitted{
			Swaption: s.Swaption, Short: s.short, Forward: b.swaps.Rates[k], Years: o.model.Times[b.swaps.First(k)],
			Params: o.params(k), Vols: vols[b.starts[k]:b.starts[k+1]], Biases: b.biases[b.starts[k]:b.starts[k+1]],
			convexity: s.convexity,
		}
		for i, q := range s.Quotes {
			miss := f.miss(i)
			f.RMS += miss * miss
			if atTheMoney(q.Offset) {
				f.ATMError = miss
			}
		}
		f.RMS = math.Sqrt(f.RMS / float64(len(s.Quotes)))
		switch {
		case s.spread():
			r.Spreads = append(r.Spreads, f)
		case s.caplet:
			r.Caplets = append(r.Caplets, f)
		default:
			r.Swaptions = append(r.Swaptions, f)
		}
	}
}

func (f *Fitted) miss(i int) float64 { return f.Vols[i] + f.Biases[i] - f.Quotes[i].Vol }

func (r *Result) summarise() {
	r.Errors = errorsOf(r.Swaptions)
	r.CapletErrors = errorsOf(r.Caplets)
	r.SpreadErrors = errorsOf(r.Spreads)
}

func errorsOf(fitted []Fitted) (e Errors) {
	atmQuotes := 0
	for k := range fitted {
		f := &fitted[k]
		for i, q := range f.Quotes {
			miss := f.miss(i)
			e.Quotes++
			e.RMS += miss * miss
			if atTheMoney(q.Offset) {
				e.ATMMean += miss
				e.ATMRMS += miss * miss
				atmQuotes++
			}
			if math.Abs(miss) > e.MaxError || e.Worst == nil {
				e.MaxError, e.Worst = math.Abs(miss), f
			}
			if math.Abs(miss) > outlierMiss {
				e.Outliers++
			}
		}
	}
	e.RMS = math.Sqrt(e.RMS / float64(max(e.Quotes, 1)))
	e.ATMRMS = math.Sqrt(e.ATMRMS / float64(max(atmQuotes, 1)))
	e.ATMMean /= float64(max(atmQuotes, 1))
	return e
}

func (ps priors) atBound(x []float64) (names []string) {
	for i := range ps {
		// One whose prior is at the bound, as an estimate from history can be, is where it should be.
		if p := &ps[i]; x[i] <= p.lower && p.lower < p.mean || x[i] >= p.upper && p.mean < p.upper && !p.mayRest {
			names = append(names, p.name)
		}
	}
	return names
}
