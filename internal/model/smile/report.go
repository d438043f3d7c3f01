package smile

import (
	"math"
	"slices"
)

// report fills in the result of a full fit.
func (f *Fitter) report(in *Problem, out *Result) {
	f.reportQuotes(in, out)
	out.AtBound = f.appendAtBound(out.AtBound)
	f.text = f.appendTrouble(f.text[:0], in, out)
	f.setTrouble(out)
}

// reportLevel fills in the result of a fit of alpha alone.
func (f *Fitter) reportLevel(in *Problem, adjusted bool, out *Result) {
	f.reportQuotes(in, out)
	f.text = f.text[:0]
	if adjusted {
		f.text = append(f.text, "the formula cannot reach this ATM vol with the borrowed shape, which was adjusted"...)
	}
	f.text = f.appendPoorFit(f.text, in, out)
	f.setTrouble(out)
}

// setTrouble allocates only when the words have changed.
func (f *Fitter) setTrouble(out *Result) {
	if out.Trouble != string(f.text) {
		out.Trouble = string(f.text)
	}
}

func (f *Fitter) reportQuotes(in *Problem, out *Result) {
	o, n := &f.objective, len(in.Quotes)
	out.Params, out.ATM, out.Iterations = o.params, o.at[levelAxis], f.iterations
	out.StdErr, out.AtBound = o.standardErrors(f.fitsLevel), out.AtBound[:0]
	model, states := slices.Grow(out.Model[:0], n)[:n], slices.Grow(out.States[:0], n)[:n]
	for i := range states {
		model[i], states[i] = 0, OutsideModel
	}
	var count, squares, worst float64
	if !f.fitsLevel {
		model[o.atm], states[o.atm], count = out.ATM, Used, 1
	}
	for k, i := range o.index {
		vol := o.vol[k]
		if !(vol > 0) {
			continue
		}
		if model[i], states[i] = vol, Used; o.trust[k] < 0.5 {
			states[i] = Outlier
		}
		square := o.residual[k] * o.residual[k]
		if count, squares = count+1, squares+square; square > worst {
			worst = square
		}
	}
	out.Model, out.States, out.RMS, out.MaxError = model, states, math.Sqrt(squares/max(count, 1)), math.Sqrt(worst)
}

func (f *Fitter) appendAtBound(names []string) []string {
	o := &f.objective
	if f.fitsBeta && o.atBound(betaAxis) {
		names = append(names, "beta")
	}
	flat := o.at[curvatureAxis] <= o.lower[curvatureAxis]
	switch {
	case flat && !o.rhoFixed && math.Abs(o.params.Rho) > 0.99:
		names = append(names, "rho")
	case flat || o.params.Nu*o.params.Nu >= o.upper[curvatureAxis]*(1-1e-12):
		names = append(names, "nu")
	}
	return names
}
