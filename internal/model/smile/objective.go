package smile

import (
	"math"

	"github.com/volstream/volstream/internal/model/lsq"
	"github.com/volstream/volstream/internal/model/sabr"
)

// formula computes a model's vols at the strikes of an objective.
type formula interface {
	// prepare is called when the strikes have changed. It may be given the last solution.
	prepare(o *objective, start *sabr.Params)
	// evaluate sets o.params and o.vol for o.at.
	evaluate(o *objective) error
	// differentiate sets o.column and o.alphaSlope for the free axes, after evaluate.
	differentiate(o *objective)
}

// objective is the weighted sum of squared vol errors, plus the pull of a prior.
type objective struct {
	frame
	strikes
	formula formula

	free         []int // the axes being fitted, ascending
	at           point
	lower, upper point
	centre, pull point // of the prior

	params     sabr.Params
	alphaSlope point   // d ln(alpha) along each axis
	squares    float64 // the weighted sum, without the prior
	gram       matrix  // J'WJ over the free axes, without the prior
	failure    error   // why the formula was last undefined
}

// Cost implements lsq.Problem.
func (o *objective) Cost(x []float64) float64 {
	penalty := 0.0
	for i, axis := range o.free {
		o.at[axis] = x[i]
		gap := x[i] - o.centre[axis]
		penalty += o.pull[axis] * gap * gap
	}
	if err := o.formula.evaluate(o); err != nil {
		o.failure = err
		return math.Inf(1)
	}
	squares, market, weight := 0.0, o.market[:len(o.vol)], o.weight[:len(o.vol)]
	for k, vol := range o.vol {
		miss := vol - market[k]
		squares += weight[k] * miss * miss
	}
	o.squares = squares
	return (squares + penalty) / 2
}

// Normal implements lsq.Problem.
func (o *objective) Normal(x, gradient, hessian []float64, _ bool) lsq.Curvature {
	o.formula.differentiate(o)
	n := len(o.vol)
	vol, market, weight := o.vol, o.market[:n], o.weight[:n]
	for i, axis := range o.free {
		column := o.column[axis][:n]
		var slope, square float64
		for k, d := range column {
			slope += weight[k] * d * (vol[k] - market[k])
			square += weight[k] * d * d
		}
		gradient[i] = slope + o.pull[axis]*(x[i]-o.centre[axis])
		o.gram[i][i], hessian[i*len(x)+i] = square, square+o.pull[axis]
		for j, other := range o.free[:i] {
			product := 0.0
			for k, d := range o.column[other][:n] {
				product += weight[k] * d * column[k]
			}
			o.gram[i][j], o.gram[j][i], hessian[i*len(x)+j] = product, product, product
		}
	}
	return lsq.Fresh
}

// row is the derivative of one strike's vol along the free axes.
func (o *objective) row(k int) (row point) {
	for i, axis := range o.free {
		row[i] = o.column[axis][k]
	}
	return row
}

// onBound reports whether a free axis has reached an end of its range.
func (o *objective) onBound() bool {
	for _, axis := range o.free {
		if o.at[axis] <= o.lower[axis] || o.at[axis] >= o.upper[axis] {
			return true
		}
	}
	return false
}
