package simulate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/lanes"
	"github.com/volstream/volstream/model/option"
)

// The variables of a sample. The first two belong to the swap, and have mean zero.
const (
	annuityControl = iota
	swapControl
	gaussianControl
	payoff
	variables
)

// sample holds each variable on a block of paths.
type sample [variables]lanes.Block

// moments holds, for two variables, the sums of their products with each variable and with 1.
type moments [2][variables + 1]float64

// swapMoments are those of the swap's two variables, and strikeMoments those of a strike's two.
type (
	swapMoments   struct{ moments }
	strikeMoments struct{ moments }
)

func (m *swapMoments) set(s *sample) {
	var a, b, aa, ab, bb float64
	for lane := range lanes.Width {
		x, y := float64(s[annuityControl][lane]), float64(s[swapControl][lane])
		a, b, aa, ab, bb = a+x, b+y, aa+x*x, ab+x*y, bb+y*y
	}
	m.moments = moments{{aa, ab, 0, 0, a}, {ab, bb, 0, 0, b}}
}

func (m *strikeMoments) set(s *sample) {
	var g, ga, gs, gg, p, pa, ps, pg, pp float64
	for lane := range lanes.Width {
		annuity, swap := float64(s[annuityControl][lane]), float64(s[swapControl][lane])
		x, y := float64(s[gaussianControl][lane]), float64(s[payoff][lane])
		g, ga, gs, gg = g+x, ga+x*annuity, gs+x*swap, gg+x*x
		p, pa, ps, pg, pp = p+y, pa+y*annuity, ps+y*swap, pg+y*x, pp+y*y
	}
	m.moments = moments{{ga, gs, gg, pg, g}, {pa, ps, pg, pp, p}}
}

func (m *moments) add(other *moments) {
	floats.Add(m[0][:], other[0][:])
	floats.Add(m[1][:], other[1][:])
}

// tally holds one swaption's sums over some paths.
type tally struct {
	swap    swapMoments
	strikes []strikeMoments
	// mean is of a spread option's underlying.
	mean strikeMoments
}

func newTallies(contracts []contract) []tally {
	tallies := make([]tally, len(contracts))
	for i, c := range contracts {
		tallies[i].strikes = make([]strikeMoments, len(c.Offsets))
	}
	return tallies
}

func (t *tally) add(other *tally) {
	t.swap.add(&other.swap.moments)
	t.mean.add(&other.mean.moments)
	for k := range t.strikes {
		t.strikes[k].add(&other.strikes[k].moments)
	}
}

// statistics are the sample means and the lower triangle of the covariance.
type statistics struct {
	samples    float64
	mean       [variables]float64
	covariance [variables][variables]float64
}

func newStatistics(swap, strike *moments, samples int) *statistics {
	s := &statistics{samples: float64(samples)}
	for i, sums := range [variables][variables + 1]float64{swap[0], swap[1], strike[0], strike[1]} {
		s.mean[i] = sums[variables] / s.samples
		for j := range i + 1 {
			s.covariance[i][j] = sums[j]/s.samples - s.mean[i]*s.mean[j]
		}
	}
	return s
}

// control regresses each variable in turn out of those after it, given that its true mean is zero.
// A control that only repeats earlier ones is passed over.
func (s *statistics) control() {
	const leastNewVariance = 1e-9
	before := s.covariance
	for c := range payoff {
		variance := s.covariance[c][c]
		if !(variance > leastNewVariance*before[c][c]) {
			continue
		}
		for i := c + 1; i < variables; i++ {
			slope := s.covariance[i][c] / variance
			s.mean[i] -= slope * s.mean[c]
			for j := c + 1; j <= i; j++ {
				s.covariance[i][j] -= slope * s.covariance[j][c]
			}
		}
	}
}

func (s *statistics) estimate(variable int) Estimate {
	return Estimate{s.mean[variable], math.Sqrt(max(s.covariance[variable][variable], 0) / (s.samples - variables))}
}

// A sound annuity is off by no more than maxDriftStdErrs or else by a negligible share of itself.
// Where it has no upper bound, its standard deviation must also be under maxScatter times its mean:
// a wider one has much of that mean in paths too rare to be drawn.
const (
	maxDriftStdErrs = 5
	negligibleDrift = 0.001
	maxScatter      = 0.5
)

func (t *tally) result(c *contract, p *plan) Result {
	samples, bounded := p.blocks()*lanes.Width, p.Measure == Spot && !p.free
	plain := newStatistics(&t.swap.moments, new(moments), samples)
	annuity, swap := plain.estimate(annuityControl), plain.estimate(swapControl)
	result := Result{
		Annuity: Estimate{c.annuity * (1 + annuity.Value), c.annuity * annuity.StdErr},
		Forward: Estimate{c.forward + swap.Value, swap.StdErr},
		Vols:    make([]Estimate, len(c.Offsets)),
		Sound: math.Abs(annuity.Value) <= max(maxDriftStdErrs*annuity.StdErr, negligibleDrift) &&
			(bounded || annuity.StdErr*math.Sqrt(plain.samples) <= maxScatter),
	}
	var convexity float64
	if c.spread != nil {
		s := newStatistics(&t.swap.moments, &t.mean.moments, samples)
		s.control()
		mean := s.estimate(payoff)
		convexity = mean.Value
		result.Forward = Estimate{c.forward + mean.Value, mean.StdErr}
	}
	for k, offset := range c.Offsets {
		s := newStatistics(&t.swap.moments, &t.strikes[k].moments, samples)
		if p.Controls {
			s.mean[gaussianControl] -= c.controlMean(offset)
			s.control()
		}
		price := s.estimate(payoff)
		price.Value -= max(math.Copysign(1, offset)*(convexity-offset), 0) // what is left is time value
		result.Vols[k] = impliedVol(option.European{Strike: offset - convexity, Years: c.years}, price)
	}
	return result
}

// impliedVol gives nothing for a price that cannot be told from zero, whose vol would be noise.
func impliedVol(o option.European, price Estimate) Estimate {
	const leastStdErrs = 2
	vol, err := o.NormalVol(price.Value)
	if err != nil || !(price.Value > leastStdErrs*price.StdErr) {
		return Estimate{}
	}
	return Estimate{vol, price.StdErr / o.BachelierVega(vol)}
}
