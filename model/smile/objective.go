package smile

import (
	"math"

	"github.com/volstream/volstream/model/internal/lsq"
	"github.com/volstream/volstream/model/sabr"
)

// formula computes a model's vols at the strikes of an objective.
type formula interface {
	// prepare is called when the strikes have changed. It may be given the last solution.
	prepare(o *objective, start *sabr.Params)
	// evaluate sets o.params, o.vol and o.residual for o.at, and returns the weighted sum of squares.
	evaluate(o *objective) (float64, error)
	// differentiate sets o.column and o.alphaSlope for the free axes, after evaluate.
	differentiate(o *objective)
}

// objective is the weighted sum of squared vol errors, plus the pull of a prior.
type objective struct {
	frame
	strikes
	formula formula

	free         []int // the axes being fitted, ascending
	axes         [axisCount]int
	at           point
	lower, upper point
	centre, pull point // of the prior

	params     sabr.Params
	alphaSlope point // d ln(alpha) along each axis
	// The Jacobian has a column for each free axis, and one for a parallel shift if the level is not free.
	jacobian design
	moments  // without the prior
	secant   secant
	failure  error // why the formula was last undefined
}

// Cost implements lsq.Problem.
func (o *objective) Cost(x []float64) float64 {
	penalty := 0.0
	for i, axis := range o.free {
		o.at[axis] = x[i]
		gap := x[i] - o.centre[axis]
		penalty += o.pull[axis] * gap * gap
	}
	squares, err := o.formula.evaluate(o)
	if err != nil {
		o.failure = err
		return math.Inf(1)
	}
	return (squares + penalty) / 2
}

// Normal implements lsq.Problem.
func (o *objective) Normal(x, gradient, hessian []float64, _ bool) lsq.Curvature {
	o.formula.differentiate(o)
	o.jacobian.moments(o.weight, o.residual, &o.moments)
	for i, axis := range o.free {
		gradient[i] = o.gradient[i] + o.pull[axis]*(x[i]-o.centre[axis])
		for j := range i {
			hessian[i*len(x)+j] = o.gram[i][j]
		}
		hessian[i*len(x)+i] = o.gram[i][i] + o.pull[axis]
	}
	o.secant.correct(x, gradient, hessian, o.squares)
	return lsq.Fresh
}

// setFree chooses the axes to fit.
func (o *objective) setFree(free [axisCount]bool) {
	o.free = o.axes[:0]
	for axis := range free {
		o.jacobian.column[axis] = o.ones
		if free[axis] {
			o.jacobian.column[len(o.free)] = o.column[axis]
			o.free = append(o.free, axis)
		}
	}
	o.jacobian.size = len(o.free)
	if !free[levelAxis] {
		o.jacobian.size++
	}
}

// wild reports whether the errors are so large, for the ATM vol, that the fit may be too bent to
// linearise and may have several minima. Wings that are merely parallel to the fit get more room.
func (o *objective) wild() bool {
	limit := max(0.07*o.at[levelAxis], 3*bp)
	room := limit * limit * o.worth
	if n := len(o.free); o.squares > room && o.jacobian.size > n {
		return o.squares > 4*room || o.squares-o.gradient[n]*o.gradient[n]/o.gram[n][n] > room
	}
	return o.squares > room
}

// size is the typical size of an axis, here.
func (o *objective) size(axis int) float64 {
	nu := max(o.params.Nu, 0.1)
	return point{skewAxis: nu, curvatureAxis: nu * nu, levelAxis: o.at[levelAxis], betaAxis: 1}[axis]
}

func (o *objective) atBound(axis int) bool {
	return o.at[axis] <= o.lower[axis] || o.at[axis] >= o.upper[axis]
}
