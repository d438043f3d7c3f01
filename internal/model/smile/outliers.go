package smile

import "math"

var (
	// A quote starts to lose weight at this many standard errors from the other quotes' smile, is
	// marked halfway, and has no weight at the second.
	suspectScore = 3.0
	damningScore = 5.0
	// The model itself strays from real smiles by about this share of the offset, per 100 bp of it.
	wingMisfit = 0.001
)

const maxOutliers = 4

// screen is the scratch space of the search for outliers.
type screen struct {
	residual []float64 // after a linearised fit of the quotes that are left
	variance []float64 // of the fitted vol, per unit variance of a quote
	weight   []float64
}

// discountOutliers refits without the quotes that the others contradict. A gross outlier bends the
// first fit so far that the judgement is made again from the second.
func (f *Fitter) discountOutliers(in *Problem) {
	for range 2 {
		if !f.judge(in) {
			return
		}
		f.descend(coldPrecision, maxSteps)
	}
}

// judge sets the trust in each quote, and reports whether any has changed.
//
// It is the generalised ESD test of Rosner (1983) on the linearised fit: drop the worst quote, score
// it against the rest, and repeat, so that one outlier cannot hide another. Trust falls smoothly
// with the score, so the parameters do not jump as a quote drifts away.
func (f *Fitter) judge(in *Problem) (changed bool) {
	o, s := &f.objective, &f.screen
	var suspects [maxOutliers]int
	var trust [maxOutliers]float64
	found, n := 0, len(o.free)
	inverse, ok := s.reset(o)
	for ; ok && found < min(maxOutliers, (o.count+1)/4); found++ {
		freedom := o.worth - float64(n+found+1)
		k, squares := s.worst()
		if k < 0 || freedom <= 0 {
			break
		}
		kept := 1 - s.weight[k]*s.variance[k] // the share of a quote's own error that stays in its residual
		miss := s.residual[k] / kept
		noise := max(squares-s.weight[k]*miss*miss*kept, 0) / freedom * (1 + 2/freedom)
		floor := max(f.settings.MinOutlier, in.Quotes[o.index[k]].Spread) / ((suspectScore + damningScore) / 2)
		misfit := wingMisfit * o.offset[k] * o.offset[k] / (100 * bp)
		score := math.Abs(miss) / math.Sqrt(noise/(s.weight[k]*kept)+floor*floor+misfit*misfit)
		suspects[found], trust[found] = k, 1-smoothstep((score-suspectScore)/(damningScore-suspectScore))
		s.drop(o, &inverse, k, kept)
	}
	for k := range s.weight {
		s.weight[k] = 1
	}
	least := 1.0
	for i := found - 1; i >= 0; i-- {
		least = min(least, trust[i])
		s.weight[suspects[i]] = least
	}
	for k, trust := range s.weight {
		changed = changed || trust != o.trust[k]
		o.trust[k], o.weight[k] = trust, trust*o.base[k]
	}
	return changed
}

// reset makes the linearised fit of every quote at its base weight, with no bounds, and returns the
// inverse of its normal matrix.
func (s *screen) reset(o *objective) (inverse matrix, ok bool) {
	s.residual, s.variance, s.weight = sized(s.residual, o.count), sized(s.variance, o.count), sized(s.weight, o.count)
	copy(s.weight, o.base)
	n := len(o.free)
	var gradient point
	for k, w := range s.weight {
		row := o.row(k)
		s.residual[k] = o.vol[k] - o.market[k]
		for i := range n {
			gradient[i] += w * row[i] * s.residual[k]
			for j := range n {
				inverse[i][j] += w * row[i] * row[j]
			}
		}
	}
	if !inverse.invert(n) {
		return inverse, false
	}
	for k := range s.weight {
		row := o.row(k)
		reach := inverse.times(&row, n)
		s.variance[k] = reach.dot(&row, n)
		s.residual[k] -= reach.dot(&gradient, n)
	}
	return inverse, true
}

// worst finds the quote whose removal lowers the sum of squares most, or -1, and gives that sum.
func (s *screen) worst() (worst int, squares float64) {
	const minKept = 1e-6 // below this the other quotes say nothing about one
	worst = -1
	most := 0.0
	for k, w := range s.weight {
		square, kept := w*s.residual[k]*s.residual[k], 1-w*s.variance[k]
		if squares += square; kept > minKept && square > most*kept {
			worst, most = k, square/kept
		}
	}
	return worst, squares
}

// drop removes a quote from the linearised fit, by the Sherman-Morrison formula.
func (s *screen) drop(o *objective, inverse *matrix, dropped int, kept float64) {
	n, row := len(o.free), o.row(dropped)
	reach, gain := inverse.times(&row, n), s.weight[dropped]/kept
	miss := gain * s.residual[dropped]
	s.weight[dropped] = 0
	for k := range s.weight {
		other := o.row(k)
		influence := reach.dot(&other, n)
		s.residual[k] += influence * miss
		s.variance[k] += influence * influence * gain
	}
	for i := range n {
		for j := range n {
			inverse[i][j] += reach[i] * reach[j] * gain
		}
	}
}
