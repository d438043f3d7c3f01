package option

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
)

const (
	sqrt2Pi = math.Sqrt2 * math.SqrtPi

	maxSteps = 64
	// lastStep ends an inversion: Halley's method leaves an error near the cube of its last step.
	lastStep = 1e-6
)

func gaussian(d float64) float64 { return quick.Exp(-d*d/2) / sqrt2Pi }

func upperTail(d float64) float64 { return math.Erfc(d/math.Sqrt2) / 2 }

// mills returns Mills' ratio R = upperTail(d)/gaussian(d), and 1 - d R, for d >= 0.
func mills(d float64) (ratio, excess float64) {
	const fractionFrom = 4 // where 1 - d R begins to cancel, and Laplace's fraction is short
	if !(d >= fractionFrom) {
		ratio = upperTail(d) / gaussian(d)
		return ratio, 1 - d*ratio
	}
	var tail float64
	for n := math.Ceil(6 + 130/d); n >= 1; n-- {
		tail = n / (d + tail)
	}
	ratio = 1 / (d + tail)
	return ratio, tail * ratio
}

// halley returns the step that closes a gap, from the slope and the ratio of curvature to slope.
// Far from the root it keeps near Newton's step, which is safe on these concave functions.
func halley(gap, slope, bend float64) float64 {
	newton := gap / slope
	return newton / min(max(1+newton*bend/2, 0.5), 2)
}

func annualise(sd, years float64) (float64, error) {
	switch vol := sd / math.Sqrt(years); {
	case vol == 0:
		return 0, ErrNoTimeValue
	case vol <= math.MaxFloat64:
		return vol, nil
	default:
		return 0, ErrTooDear
	}
}
