package smile

import "math"

const (
	// The shape is determined while these bound the standard errors of rho nu (as a share of a
	// typical nu), of nu^2 (as a share of its square) and of beta.
	skewDoubt      = 0.15
	curvatureDoubt = 0.3
	betaDoubt      = 0.2
	// A prior fades in from those bounds, and reaches its full weight at this multiple of them.
	fullDoubt = 4.0
	// At full weight it counts as a measurement that is this many times more precise than the bounds.
	priorPrecision = 3.0
)

// doubtfulVariance is the squared standard error above which an axis is not determined, given the
// square of a typical nu.
func doubtfulVariance(axis int, nu2 float64) float64 {
	switch axis {
	case skewAxis:
		return skewDoubt * skewDoubt * nu2
	case curvatureAxis:
		return curvatureDoubt * curvatureDoubt * nu2 * nu2
	case betaAxis:
		return betaDoubt * betaDoubt
	}
	return math.Inf(1)
}

// spreadVariance is that of a typical quote's error, if the truth is anywhere between bid and ask.
func (s *strikes) spreadVariance() float64 { return s.spread * s.spread / 12 }

// freedom is the number of quotes that count, less the number of parameters.
func (o *objective) freedom() float64 {
	return max(o.worth-o.discounted-float64(len(o.free)), 0)
}

// roughness estimates the variance of a typical quote's random error from how far each residual
// lies from the line through its neighbours, as a smooth misfit does not make parameters jump. Close
// strikes count the most. With no three in a row it is infinite.
func (o *objective) roughness() float64 {
	const closeGaps = 50 * bp * 50 * bp
	var sum, total float64
	for k := 1; k < o.count-1; k++ {
		left, right := o.offset[k]-o.offset[k-1], o.offset[k+1]-o.offset[k]
		if !(left+right > 0) {
			continue
		}
		share := right / (left + right)
		spike := o.residual[k] - share*o.residual[k-1] - (1-share)*o.residual[k+1]
		variance := 1/o.base[k] + share*share/o.base[k-1] + (1-share)*(1-share)/o.base[k+1]
		weight := o.trust[k-1] * o.trust[k] * o.trust[k+1] * o.fade[k-1] / ((closeGaps + left*right) * (closeGaps + left*right))
		sum, total = sum+weight*spike*spike/variance, total+weight
	}
	if !(total > 0) {
		return math.Inf(1)
	}
	return sum / total
}

// doubt is the largest ratio of an axis's standard error to its bound, for the variance of a quote
// that it also returns. It is at most 1 if the quotes determine the shape. Beta is taken as known when
// rho is fitted, since either can stand in for the other. A smooth misfit counts as noise only if poor is set.
func (o *objective) doubt(poor bool) (doubt, noise float64) {
	n := len(o.free)
	if !o.rhoFixed && o.free[n-1] == betaAxis {
		n--
	}
	noise = max(o.squares/(o.freedom()+1), o.spreadVariance())
	var inverse matrix
	if !o.gram.invert(n, &inverse) {
		return math.Inf(1), noise
	}
	nu2, worst := o.typicalVariance(), 0.0
	for i, axis := range o.free[:n] {
		if ratio := inverse[i][i] / doubtfulVariance(axis, nu2); ratio > worst {
			worst = ratio
		}
	}
	if noise*worst <= 1 {
		return 1, noise
	}
	if !poor {
		noise = max(min(noise, o.roughness()), o.spreadVariance())
	}
	return math.Sqrt(noise * worst), noise
}

// lean pulls the objective toward a shape, as firmly as the doubt calls for.
func (o *objective) lean(prior Shape, doubt, noise float64) {
	o.place(&o.centre, prior.Rho, prior.Nu)
	o.centre[betaAxis] = o.exponent(prior.Beta, prior.Gamma)
	strength := priorPrecision * priorPrecision * noise * smoothstep((doubt-1)/(fullDoubt-1))
	for axis := range o.pull {
		o.pull[axis] = strength / doubtfulVariance(axis, o.typicalVariance())
	}
}

// standardErrors propagates the quotes' errors to the parameters. Their variance comes from the
// residuals, with the spread counted as one more. A matched ATM quote has an error too, which
// moves the smile about in parallel.
func (o *objective) standardErrors(levelFitted bool) StdErr {
	n, precision := len(o.free), o.gram
	var alpha, beta, rho, nu point // derivatives along the free axes
	rhoSlope, nuSlope := o.slopes(&o.params)
	for i, axis := range o.free {
		precision[i][i] += o.pull[axis]
		alpha[i] = o.alphaSlope[axis]
		switch axis {
		case skewAxis, curvatureAxis:
			rho[i], nu[i] = rhoSlope[axis], nuSlope[axis]
		case betaAxis:
			beta[i] = 1
		}
	}
	var covariance matrix
	invertible := precision.invert(n, &covariance)
	var follow point // how the free axes make up for a rise of the matched level
	alphaByLevel, freedom := 0.0, o.freedom()
	if !levelFitted {
		for i := range n {
			follow[i] = -covariance[i].dot(&o.gram[n], n)
		}
		alphaByLevel = o.alphaSlope[levelAxis]
		freedom += max(o.gram[n][n]+follow.dot(&o.gram[n], n), 0) // what they leave of it is in the residuals
	}
	variance := (o.squares + o.spreadVariance()) / (freedom + 1)
	// An error is capped at about the parameter's whole range.
	propagate := func(slope *point, byLevel, limit float64) float64 {
		byLevel += slope.dot(&follow, n)
		if err := math.Sqrt(variance * (covariance.form(slope, n) + byLevel*byLevel)); invertible && err < limit {
			return err
		}
		return limit
	}
	errs := StdErr{Alpha: o.params.Alpha * propagate(&alpha, alphaByLevel, 1)}
	for _, axis := range o.free {
		switch axis {
		case skewAxis:
			errs.Rho = propagate(&rho, 0, 1)
		case curvatureAxis:
			errs.Nu = propagate(&nu, 0, o.params.Nu+1)
		case betaAxis:
			errs.Beta = propagate(&beta, 0, 1)
		}
	}
	if o.movesGamma {
		errs.Beta, errs.Gamma = 0, errs.Beta
	}
	return errs
}
