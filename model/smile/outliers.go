package smile

import (
	"math"

	"github.com/volstream/volstream/model/internal/lsq"
)

const (
	// A quote starts to lose weight at this many standard errors from the other quotes' smile, is
	// marked halfway, and has no weight at the second.
	suspectScore = 3.0
	damningScore = 5.0

	// SABR itself strays from real smiles, and a quote is not to blame for that. The allowance is
	// wingMisfit times the squared offset, plus shiftMisfit times the squared log-moneyness.
	wingMisfit  = 0.12 * bp / (100 * bp * 100 * bp)
	shiftMisfit = 3 * bp
	// A model with no shift gets the second term as if forward plus shift were 4%.
	freeMisfit = shiftMisfit / (0.04 * 0.04)
	// The weight of a matched ATM quote in the screen. It is low, as a whole smile may lag its ATM.
	atmScreenWeight = 0.1
	// The scatter of clean quotes. Any more is taken for misfit, whose variance is this many times
	// that of noise where a quote is judged by extrapolation.
	cleanScatter  = 0.35 * bp
	extrapolation = 6.0

	maxOutliers = 4
	// If less than this share of a quote's error stays in its residual, the others cannot judge it.
	minKept = 1e-6
)

// screen is a linearised fit with no bounds, from which quotes can be dropped one by one.
type screen struct {
	design
	projection
	squares  float64
	weight   []float64
	residual []float64
	variance []float64 // of the fitted vol, per unit variance of a quote
}

// discountOutliers refits without the quotes that the others contradict. An outlier bends the first
// fit, so the judgement is made again from the second.
func (f *Fitter) discountOutliers(in *Problem) {
	o := &f.objective
	if o.wild() && o.count >= len(o.free)+2 {
		f.dropWildQuote(in)
	}
	for range 2 {
		if !f.judge(in) {
			return
		}
		f.descend(fullEffort)
	}
}

// dropWildQuote looks for one gross error from a typical smile, not from the fit that it has
// wrecked. If a fit of the other quotes does not confirm it, all is left as it was.
func (f *Fitter) dropWildQuote(in *Problem) {
	o := &f.objective
	wrecked := o.visit(o.squares / 2)
	o.at = f.origin
	o.place(&o.at, 0, o.typicalNu())
	o.formula.prepare(o, nil)
	if f.descend(noEffort).Stop != lsq.Undefined && f.resetScreen() {
		if k := f.screen.worst(); k >= 0 {
			// Most suspects are cleared, which for a slow model is worth finding out from a rough fit.
			if (!f.domain.Integral || f.convicts(in, k, roughEffort)) && f.convicts(in, k, fullEffort) {
				f.descend(fullEffort)
				return
			}
		}
	}
	f.sentence(nil)
	f.resume(&wrecked, noEffort)
}

// convicts reports whether a cold fit of the other quotes leaves one with no trust.
func (f *Fitter) convicts(in *Problem, k int, e effort) bool {
	f.sentence([]suspect{{strike: k, far: 1, guilt: 1}})
	if f.searchCold(e) != nil {
		return false
	}
	f.judge(in)
	return f.objective.trust[k] == 0
}

// suspect is a quote that the screen has dropped.
type suspect struct {
	strike int
	far    float64 // from 0 to 1: it is beyond what spread and model allow
	guilt  float64 // from 0 to 1: it is also beyond the scatter of the quotes that are left
}

// judge sets the trust in each quote, and reports whether any has changed.
//
// It is the generalised ESD test of Rosner (1983): drop the worst quote, score it against the rest,
// and repeat, so that one outlier cannot hide another. Trust falls smoothly with the score, so the
// parameters do not jump as a quote drifts away.
func (f *Fitter) judge(in *Problem) (changed bool) {
	o, s := &f.objective, &f.screen
	var room [maxOutliers]suspect
	suspects := room[:0]
	for ok := f.resetScreen(); ok && len(suspects) < min(maxOutliers, (o.count+1)/4); {
		freedom := o.worth - float64(len(o.free)+len(suspects)+1)
		k := s.worst()
		if k < 0 || freedom <= 0 {
			break
		}
		kept := 1 - s.weight[k]*s.variance[k] // the share of a quote's own error that stays in its residual
		miss := math.Abs(s.residual[k]) / kept
		floor := max(f.settings.MinOutlier, in.Quotes[o.index[k]].Spread) / ((suspectScore + damningScore) / 2)
		misfit, per := f.misfit().at(o.offset[k])
		allowed := floor*floor + misfit*misfit/(per*per)
		far := smoothstep(miss/math.Sqrt(allowed) - suspectScore)
		if far == 0 || kept < minKept {
			break
		}
		s.squares = max(s.squares-s.weight[k]*miss*miss*kept, 0)
		scatter := s.squares / freedom * (1 + 2/freedom) // widened as Student's t is
		stray := extrapolation * max(scatter-cleanScatter*cleanScatter, 0) * s.variance[k] / kept
		score := miss / math.Sqrt(allowed+stray+scatter/(s.weight[k]*kept))
		suspects = append(suspects, suspect{k, far, smoothstep((score - suspectScore) / (damningScore - suspectScore))})
		s.drop(k, kept)
	}
	return f.sentence(suspects)
}

// sentence turns the suspects into weights. Each shares the guilt of the lesser ones that hid it.
func (f *Fitter) sentence(suspects []suspect) (changed bool) {
	o, trust := &f.objective, f.screen.weight
	if len(suspects) == 0 && o.discounted == 0 {
		return false
	}
	copy(trust, o.ones)
	guilt := 0.0
	for i := len(suspects) - 1; i >= 0; i-- {
		guilt = suspects[i].far * max(guilt, suspects[i].guilt)
		trust[suspects[i].strike] = 1 - guilt
	}
	return o.setTrust(trust)
}

// misfit is the error allowed to the model itself.
type misfit struct{ rate, slope, nearShift float64 }

func (f *Fitter) misfit() misfit {
	if !f.domain.UsesShift {
		return misfit{rate: 1, nearShift: freeMisfit}
	}
	rate := f.objective.forward + f.objective.shift
	return misfit{rate: rate, slope: 1, nearShift: shiftMisfit / rate}
}

// at gives the allowance as a fraction, to save its user a division.
func (m misfit) at(offset float64) (numerator, denominator float64) {
	strike := m.rate + m.slope*offset
	return offset * offset * (wingMisfit*strike + m.nearShift), strike
}

// resetScreen fits every quote, with less weight where the model may stray, and reports whether they
// determine that fit.
func (f *Fitter) resetScreen() bool {
	o, s, allowance := &f.objective, &f.screen, f.misfit()
	base, weight := o.base[:len(o.offset)], s.weight[:len(o.offset)]
	for k, offset := range o.offset {
		misfit, per := allowance.at(offset)
		per *= cleanScatter * cleanScatter * per
		weight[k] = base[k] * per / (per + base[k]*misfit*misfit)
	}
	var m moments
	s.design = o.jacobian
	if f.fitsBeta && !o.rhoFixed { // beta adds little to rho but a nearly singular direction
		s.size--
		s.column[len(o.free)-1] = o.ones
	}
	s.moments(weight, o.residual, &m)
	n := s.size
	if !f.fitsLevel {
		m.gram[n-1][n-1] += atmScreenWeight
	}
	if !m.gram.invert(n, &s.inverse) {
		return false
	}
	s.step = s.inverse.times(&m.gradient, n)
	s.squares = m.squares - s.step.dot(&m.gradient, n)
	s.project(&s.projection, o.residual, s.residual, s.variance)
	return true
}

// worst finds the quote whose removal lowers the sum of squares most, or -1.
func (s *screen) worst() int {
	worst, most := -1, int64(0)
	residual, variance := s.residual[:len(s.weight)], s.variance[:len(s.weight)]
	for k, w := range s.weight {
		// The bits of positive floats order as they do, and compare with no branch to mispredict.
		if fall := int64(math.Float64bits(w * residual[k] * residual[k] / (minKept + 1 - w*variance[k]))); fall > most {
			worst, most = k, fall
		}
	}
	return worst
}

// drop removes a quote from the fit, by the Sherman-Morrison formula.
func (s *screen) drop(dropped int, kept float64) {
	row := s.row(dropped)
	reach, gain := s.inverse.times(&row, s.size), s.weight[dropped]/kept
	miss := gain * s.residual[dropped]
	s.weight[dropped] = 0
	for k := range s.weight {
		other := s.row(k)
		influence := reach.dot(&other, s.size)
		s.residual[k] += influence * miss
		s.variance[k] += influence * influence * gain
	}
	for i := range s.size {
		for j := range s.size {
			s.inverse[i][j] += reach[i] * reach[j] * gain
		}
	}
}
