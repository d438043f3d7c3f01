package correlation

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Svensson is a smooth zero curve (Svensson 1994). Changes in its forward rates leave out the noise of single
// quotes, which lowers the correlation of raw ones.
type Svensson struct {
	// B are the level, the slope and the two humps.
	B [4]float64
	// L are the years over which the slope and the first hump, and the second hump, decay.
	L [2]float64
}

// Zero is the zero rate to so many years, which must be positive.
func (s Svensson) Zero(years float64) float64 {
	loadings := s.loadings(years)
	return floats.Dot(s.B[:], loadings[:])
}

func (s Svensson) loadings(years float64) [4]float64 {
	x, y := years/s.L[0], years/s.L[1]
	slope := -math.Expm1(-x) / x
	return [4]float64{1, slope, slope - math.Exp(-x), -math.Expm1(-y)/y - math.Exp(-y)}
}

// FitSvensson fits zero rates at six or more rising times, by least squares. It searches L[0] from 0.3 to 5 years,
// and L[1] from 2 to 30 and at least twice L[0], where the two humps can be told apart.
func FitSvensson(times, zeros []float64) (Svensson, error) {
	const parameters = 6
	if err := checkTimes(times); err != nil {
		return Svensson{}, err
	}
	if len(times) < parameters || len(zeros) != len(times) || times[0] == 0 || !(math.Abs(floats.Sum(zeros)) < math.Inf(1)) {
		return Svensson{}, errors.New("a Svensson curve needs finite zero rates at six or more positive times")
	}
	best, least := Svensson{}, math.Inf(1)
	try := func(first, second float64) {
		s := Svensson{L: [2]float64{min(max(first, 0.3), 5), min(max(second, 2), 30)}}
		if s.L[1] < 2*s.L[0] {
			return
		}
		if miss := s.fitLinear(times, zeros); miss < least {
			best, least = s, miss
		}
	}
	const gridPoints = 12
	for _, first := range floats.LogSpan(make([]float64, gridPoints), 0.3, 5) {
		for _, second := range floats.LogSpan(make([]float64, gridPoints), 2, 30) {
			try(first, second)
		}
	}
	// On the grid alone the curve would jump from one day to the next, and that would pass for a move.
	const finestStep, maxSteps = 1e-3, 60
	for step, count := 0.125, 0; step > finestStep && count < maxSteps; count++ {
		from := best
		for _, way := range [][2]float64{{1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {-1, -1}, {1, -1}, {-1, 1}} {
			try(from.L[0]*math.Exp(step*way[0]), from.L[1]*math.Exp(step*way[1]))
		}
		if best == from {
			step /= 2
		}
	}
	if math.IsInf(least, 1) {
		return Svensson{}, errors.New("the times are too close together for a Svensson curve")
	}
	return best, nil
}

// fitLinear sets B, and returns the sum of the squared errors.
func (s *Svensson) fitLinear(times, zeros []float64) (squares float64) {
	design := mat.NewDense(len(times), len(s.B), nil)
	for i, years := range times {
		loadings := s.loadings(years)
		design.SetRow(i, loadings[:])
	}
	if mat.NewVecDense(len(s.B), s.B[:]).SolveVec(design, mat.NewVecDense(len(zeros), zeros)) != nil {
		return math.Inf(1)
	}
	for i, zero := range zeros {
		miss := floats.Dot(design.RawRowView(i), s.B[:]) - zero
		squares += miss * miss
	}
	return squares
}
