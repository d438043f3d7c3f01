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
	out.formula = f.model
	out.forward, out.years = in.Forward, in.Years
	out.Params = o.params
	out.ATM = o.at[levelAxis]
	out.Iterations = f.iterations
	out.StdErr = o.standardErrors(f.fitsLevel)
	out.AtBound = out.AtBound[:0]
	model, states := slices.Grow(out.Vols[:0], n)[:n], slices.Grow(out.States[:0], n)[:n]
	clear(model)
	clear(states) // to Used
	count := o.count
	if !f.fitsLevel {
		model[o.atm], count = out.ATM, count+1
	}
	squares, worst := 0.0, uint64(0)
	vols, residual := o.vol[:len(o.index)], o.residual[:len(o.index)]
	for k, i := range o.index {
		if !(vols[k] > 0) {
			count--
			continue
		}
		square := residual[k] * residual[k]
		model[i], squares, worst = vols[k], squares+square, max(worst, math.Float64bits(square))
	}
	out.Vols, out.States = model, states
	out.RMS, out.MaxError = math.Sqrt(squares/float64(max(count, 1))), math.Sqrt(math.Float64frombits(worst))
	if count < n || o.discounted > 0 {
		o.markUnused(out)
	}
}

func (s *strikes) markUnused(out *Result) {
	for k, i := range s.index {
		if s.isOutlier(k) {
			out.States[i] = Outlier
		}
	}
	for i, vol := range out.Vols {
		if vol == 0 {
			out.States[i] = OutsideModel
		}
	}
}

func (f *frame) exponentName() string {
	if f.movesGamma {
		return "gamma"
	}
	return "beta"
}

func (f *Fitter) appendAtBound(names []string) []string {
	o := &f.objective
	if f.fitsBeta && o.atBound(betaAxis) {
		names = append(names, o.exponentName())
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
