package simmarket

import (
	"math"
	"math/rand/v2"
)

const bp = 1e-4

// The factors that move the market. The vol and nu factors are logarithms.
const (
	rateLevel = iota
	rateSlope
	rateBelly
	volLevel
	volFront
	volTenor
	skew
	curvature
	factorCount
)

type factors [factorCount]float64

// dailyMove is each factor's standard deviation over an ordinary day.
var dailyMove = factors{
	rateLevel: 5 * bp, rateSlope: 3 * bp, rateBelly: 1.5 * bp,
	volLevel: 0.01, volFront: 0.02, volTenor: 0.007,
	skew: 0.005, curvature: 0.008,
}

// reversionDays is how long a factor takes to forget where it was.
const reversionDays = 60

// evolve takes the exact step of independent Ornstein-Uhlenbeck processes.
func (f *factors) evolve(random *rand.Rand, days float64) {
	decay := math.Exp(-days / reversionDays)
	spread := math.Sqrt(-math.Expm1(-2*days/reversionDays) * reversionDays / 2)
	for i := range f {
		f[i] = decay*f[i] + dailyMove[i]*spread*random.NormFloat64()
	}
}
