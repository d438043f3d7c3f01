package cms

import "math"

// rootOfRising finds where a rising function is within a tolerance of zero, between two bounds. It starts from
// x with a given step, and returns the nearer bound if there is no root. The last call of f is at the result.
func rootOfRising(f func(float64) (float64, error), x, step, low, high, tolerance float64) (root float64, found bool, err error) {
	const maxSteps, leastBracket = 60, 1e-9
	var lastX, lastY float64
	lowTried, highTried := false, false
	for i := 0; ; i++ {
		y, err := f(x)
		if err != nil || math.Abs(y) <= tolerance {
			return x, err == nil, err
		}
		if y < 0 {
			low, lowTried = x, true
		} else {
			high, highTried = x, true
		}
		if high-low < leastBracket || i == maxSteps {
			return x, false, nil
		}
		// The secant's step, unless it leads the wrong way or out of the bracket.
		next := x - math.Copysign(step, y)
		if i > 0 {
			next = x - y*(x-lastX)/(y-lastY)
		}
		switch {
		case next > low && next < high:
		case y < 0 && !highTried:
			next = high
		case y > 0 && !lowTried:
			next = low
		default:
			next = (low + high) / 2
		}
		lastX, lastY = x, y
		x = next
	}
}
