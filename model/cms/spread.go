package cms

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/volstream/volstream/model/option"
)

// Spread is one swap rate less another. Both fix on one date and are paid on one date. Each has the
// distribution that its smile implies, and a Gaussian copula joins them.
type Spread struct {
	// Forward is the difference of the two CMS rates, and Years the time to their fixing.
	Forward, Years float64
	long, short    quantiles
}

// NewSpread joins two rates. An arbitrage-free smile is best: where another implies a negative density, the
// rest of that tail is put on one point that keeps its value.
func NewSpread(long, short Rate) (*Spread, error) {
	s := &Spread{Years: long.Smile.Years}
	longMean, longErr := s.long.tabulate(long)
	shortMean, shortErr := s.short.tabulate(short)
	if err := errors.Join(longErr, shortErr); err != nil {
		return nil, err
	}
	s.Forward = longMean - shortMean
	return s, nil
}

// Option is the spread's option at a strike, which turns a time value into prices or into a normal vol.
func (s *Spread) Option(strike float64) option.European {
	return option.European{Forward: s.Forward, Strike: strike, Years: s.Years}
}

// TimeValue is the price of the option that is out of the money at a strike. The copula's correlation is
// lower than the rates' own where they share a stochastic vol.
func (s *Spread) TimeValue(strike, correlation float64) float64 {
	own := math.Sqrt(max(1-correlation*correlation, 0))
	side := math.Copysign(1, strike-s.Forward)
	var sum float64
	for i, weight := range gaussianWeights {
		common, long := correlation*gridPoint(i), s.long[i]
		var inner float64
		// The kink moves from row to row, so its errors cancel and every other point will do.
		for j := i % 2; j < gridSize; j += 2 {
			inner += gaussianWeights[j] * max(side*(long-s.short.at(common+own*gridPoint(j))-strike), 0)
		}
		sum += 2 * weight * inner
	}
	return sum
}

// ErrNoCorrelation is the error of a price that the two smiles cannot give.
var ErrNoCorrelation = errors.New("no correlation between -1 and 1 gives the price")

// Correlation returns the copula's correlation that gives a time value.
func (s *Spread) Correlation(strike, timeValue float64) (float64, error) {
	const usual, firstStep, tolerance = 0.8, 0.05, 1e-8
	// The square of the price is nearly linear in the correlation.
	gap := func(correlation float64) (float64, error) {
		ratio := s.TimeValue(strike, correlation) / timeValue
		return 1 - ratio*ratio, nil
	}
	if timeValue > 0 {
		if correlation, found, _ := rootOfRising(gap, usual, firstStep, -1, 1, tolerance); found {
			return correlation, nil
		}
	}
	return 0, ErrNoCorrelation
}

// The grid of a standard normal variable.
const (
	gridSize  = 241
	gridReach = 6.0
	gridStep  = 2 * gridReach / (gridSize - 1)
)

func gridPoint(i int) float64 { return float64(i)*gridStep - gridReach }

var gaussianWeights = func() (weights [gridSize]float64) {
	for i := range weights {
		weights[i] = gridStep * distuv.UnitNormal.Prob(gridPoint(i))
	}
	return weights
}()

// quantiles are a rate's values at the points of the grid.
type quantiles [gridSize]float64

func (q *quantiles) at(z float64) float64 {
	place := (z + gridReach) / gridStep
	switch i := int(place); {
	case place <= 0:
		return q[0]
	case i >= gridSize-1:
		return q[gridSize-1]
	default:
		return q[i] + (place-float64(i))*(q[i+1]-q[i])
	}
}

// quantile is a rate, with the normal deviate that has the same probability below it.
type quantile struct{ z, rate float64 }

// tabulate fills in a rate's quantiles under the measure of its payment, and returns its CMS rate.
func (q *quantiles) tabulate(r Rate) (mean float64, err error) {
	convexity, err := r.Convexity()
	if err != nil {
		return 0, err
	}
	low, lowErr := r.tail(r.floor())
	high, highErr := r.tail(r.ceiling())
	if err := errors.Join(lowErr, highErr); err != nil {
		return 0, err
	}
	if len(low) == 0 || len(high) == 0 || low[0].z >= high[0].z {
		return 0, errors.New("the smile implies no distribution around its forward")
	}
	slices.Reverse(low)
	points := slices.Concat(low, high)
	var tabulated float64
	k := 0
	for i := range q {
		z := gridPoint(i)
		for k+2 < len(points) && points[k+1].z < z {
			k++
		}
		a, b := points[k], points[k+1]
		q[i] = a.rate + (b.rate-a.rate)*min(max((z-a.z)/(b.z-a.z), 0), 1)
		tabulated += gaussianWeights[i] * q[i]
	}
	mean = r.Smile.Forward + convexity
	for i := range q {
		q[i] += mean - tabulated // so that puts and calls keep their parity
	}
	return mean, nil
}

// tail lists quantiles from the forward out to a strike, for as long as the density is positive. Beyond a
// strike K lies a probability of |O'(K)| (1 + theta (K - forward)) ± theta O(K), where O is the time value.
func (r Rate) tail(end float64) (points []quantile, err error) {
	const strikes, bumpShare = 100, 0.25
	scale, err := r.deviation()
	if err != nil {
		return nil, err
	}
	forward, side := r.Smile.Forward, math.Copysign(1, end-r.Smile.Forward)
	step := math.Asinh((end-forward)/scale) / strikes
	last, overshoot := 1.0, 0.0
	for i := range strikes {
		place := (float64(i) + 0.5) * step
		strike, bump := forward+scale*math.Sinh(place), bumpShare*scale*math.Cosh(place)*step
		inner, innerErr := r.timeValue(strike - bump)
		outer, outerErr := r.timeValue(strike + bump)
		if err := errors.Join(innerErr, outerErr); err != nil {
			return nil, err
		}
		value, slope := (inner+outer)/2, (inner-outer)/math.Abs(2*bump)
		beyond := slope*(1+r.Theta*(strike-forward)) + side*r.Theta*value
		if !(beyond > 0 && beyond < last && slope > 0) {
			break
		}
		last, overshoot = beyond, value/slope
		points = append(points, quantile{-side * distuv.UnitNormal.Quantile(beyond), strike})
	}
	if n := len(points); n > 0 {
		rest := points[n-1].rate + side*overshoot
		points = append(points, quantile{points[n-1].z + side*gridStep/2, min(max(rest, r.Lower), r.ceiling())})
	}
	return points, nil
}
