package smile

import "math"

const (
	// The shape is determined while these bound the standard errors of rho nu (as a share of a
	// typical nu), of nu^2 (as a share of its square) and of beta.
	skewDoubt      = 0.15
	curvatureDoubt = 0.3
	betaDoubt      = 0.2
	// A prior fades in from those bounds, and reaches its full weight at this multiple of them.
	fullDoubt = 3.0
	// At full weight it counts as a measurement that is this many times more precise than the bounds.
	priorPrecision = 2.0
)

// bounds are the largest standard errors at which each axis counts as determined.
func (f *frame) doubtBounds() point {
	nu := f.typicalNu()
	return point{skewAxis: skewDoubt * nu, curvatureAxis: curvatureDoubt * nu * nu, levelAxis: math.Inf(1), betaAxis: betaDoubt}
}

// spreadVariance is that of a typical quote's error, if the truth is anywhere between bid and ask.
func (s *strikes) spreadVariance() float64 { return s.spread * s.spread / 12 }

// freedom is the number of quotes that count, less the number of parameters.
func (o *objective) freedom() float64 {
	count := 0.0
	for k, trust := range o.trust {
		count += trust * o.fade[k]
	}
	return max(count-float64(len(o.free)), 0)
}

// noise is the variance of a typical quote's random error. It is taken from the differences between
// neighbouring residuals, since a smooth misfit does not make the parameters jump.
func (o *objective) noise() float64 {
	var rough, last, lastWeight float64
	for k, w := range o.weight {
		if w == 0 {
			continue
		}
		miss := o.vol[k] - o.market[k]
		rough += (miss - last) * (miss - last) * w * lastWeight / (w + lastWeight)
		last, lastWeight = miss, w
	}
	return max(min(rough, o.squares)/(o.freedom()+1), o.spreadVariance())
}

// doubt is the largest ratio of an axis's standard error to its bound: above 1, the quotes do not
// determine the shape. Beta is taken as known when rho is fitted, since either can stand in for the other.
func (o *objective) doubt(noise float64) float64 {
	n := len(o.free)
	if !o.rhoFixed && o.free[n-1] == betaAxis {
		n--
	}
	inverse := o.gram
	if !inverse.invert(n) {
		return math.Inf(1)
	}
	bounds, worst := o.doubtBounds(), 0.0
	for i, axis := range o.free[:n] {
		worst = max(worst, inverse[i][i]/(bounds[axis]*bounds[axis]))
	}
	return math.Sqrt(noise * worst)
}

// lean pulls the objective toward a shape, as firmly as the doubt calls for.
func (o *objective) lean(prior Shape, doubt, noise float64) {
	o.place(&o.centre, prior.Rho, prior.Nu)
	o.centre[betaAxis] = prior.Beta
	strength := priorPrecision * priorPrecision * noise * smoothstep((doubt-1)/(fullDoubt-1))
	for axis, bound := range o.doubtBounds() {
		o.pull[axis] = strength / (bound * bound)
	}
}

// standardErrors propagates the quotes' errors to the parameters. Their variance comes from the
// residuals, with the spread counted as one more. A matched ATM quote has an error too, which
// moves the smile about in parallel.
func (o *objective) standardErrors(levelFitted bool) StdErr {
	n, covariance := len(o.free), o.gram
	for i, axis := range o.free {
		covariance[i][i] += o.pull[axis]
	}
	unknown := StdErr{Alpha: o.params.Alpha, Beta: 1, Rho: 1, Nu: max(o.params.Nu, o.typicalNu())}
	invertible := covariance.invert(n)
	variance := (o.squares + o.spreadVariance()) / (o.freedom() + 1)
	var alpha, beta, rho, nu, lift point
	rhoSlope, nuSlope := o.slopes(&o.params)
	for i, axis := range o.free {
		alpha[i] = o.alphaSlope[axis]
		switch axis {
		case skewAxis, curvatureAxis:
			rho[i], nu[i] = rhoSlope[axis], nuSlope[axis]
		case betaAxis:
			beta[i] = 1
		}
		for k := 0; !levelFitted && k < o.count; k++ {
			lift[i] += o.weight[k] * o.column[axis][k]
		}
	}
	spread := func(slope *point, byLevel, limit float64) float64 {
		if *slope == (point{}) && byLevel == 0 {
			return 0
		}
		reach := covariance.times(slope, n)
		byLevel -= reach.dot(&lift, n)
		if err := math.Sqrt(variance * (reach.dot(slope, n) + byLevel*byLevel)); invertible && err < limit {
			return err
		}
		return limit
	}
	byLevel := 0.0
	if !levelFitted {
		byLevel = o.alphaSlope[levelAxis]
	}
	return StdErr{
		Alpha: o.params.Alpha * spread(&alpha, byLevel, 1), Beta: spread(&beta, 0, unknown.Beta),
		Rho: spread(&rho, 0, unknown.Rho), Nu: spread(&nu, 0, unknown.Nu),
	}
}
