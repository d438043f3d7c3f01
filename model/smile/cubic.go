package smile

import "math"

// smallestRoot finds the least positive a with a (c0 + c1 a + c2 a^2) = target, for c0 > 0.
// It must lie before the cubic's peak, if there is one: beyond that the expansion has folded over.
func smallestRoot(c0, c1, c2, target float64) (float64, bool) {
	// The start of the inverse series leaves one or two of Newton's steps to take.
	if !(target < math.Inf(1)) || math.IsNaN(c1+c2) {
		return 0, false
	}
	per := 1 / c0
	a := target * per
	if u, v := c1*per*a, c2*per*a*a; u*u-v < 0.1 {
		a *= 1 - u - v + (2*u+3*v)*(u+v) - (u+v)*(5*u*u+v*(16*u+12*v))
	}
	for range 20 {
		excess, slope := a*(c0+a*(c1+a*c2))-target, c0+a*(2*c1+3*a*c2)
		if risesAgain := c1 < 0 && c1+3*a*c2 > 0 && c1*c1 > 3*c0*c2; !(slope > 0) || risesAgain {
			return bisectRoot(c0, c1, c2, target)
		}
		step := excess / slope
		a -= step
		if !(a > 0) {
			return bisectRoot(c0, c1, c2, target)
		}
		if math.Abs(step) <= 1e-7*a { // the error left is of the order of this squared
			return a, true
		}
	}
	return bisectRoot(c0, c1, c2, target)
}

// bisectRoot searches below the cubic's peak.
func bisectRoot(c0, c1, c2, target float64) (float64, bool) {
	reaches := func(a float64) bool { return a*(c0+a*(c1+a*c2)) >= target }
	low, high := 0.0, c0/(math.Sqrt(c1*c1-3*c0*c2)-c1)
	if !(high > 0 && high < math.Inf(1)) { // no peak: the curve lies above a quarter of its tangent at zero
		high = 4 * target / c0
	} else if !reaches(high) {
		return 0, false
	}
	for range 64 {
		if middle := (low + high) / 2; reaches(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, true
}
