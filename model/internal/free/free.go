// Package free holds what the free-boundary expansion needs to know of C(F) = |F|^beta, for both the
// formula and its fit. The terms are eq. 24 and 25 of Xiong et al. (2020), with the latter made right
// for every pair of signs.
package free

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/option"
)

// Span is the range between a forward and a strike, with all that does not depend on beta.
type Span struct {
	forward, strike    float64
	logForward         float64 // of its size
	logRatio           float64 // of the forward's size to the strike's
	geometric, stretch float64 // sqrt(F K), and (F - K)/(logRatio sqrt(F K))
}

// NewSpan needs a forward and a strike that are not zero.
func NewSpan(forward, strike float64) Span {
	sizes := option.European{Forward: math.Abs(forward), Strike: math.Abs(strike)}
	l := sizes.LogMoneyness()
	return Span{forward, strike, quick.Log(sizes.Forward), l, math.Sqrt(sizes.Forward * sizes.Strike), quick.Shc(l / 2)}
}

// Terms describe C over a span.
type Terms struct {
	Integral  float64 // of 1/C
	Mean      float64 // harmonic
	Slope     float64
	Curvature float64
}

// Terms is written so that nothing cancels at the money.
func (s *Span) Terms(beta float64) Terms {
	if (s.forward > 0) != (s.strike > 0) {
		return s.acrossZero(beta)
	}
	const seriesBelow = 0.01 // of log-moneyness
	b, l, sign := 1-beta, s.logRatio, math.Copysign(1, s.forward)
	power, part := quick.Exp(b*(s.logForward-l/2)), quick.Shc(b*l/2)
	j := power * part
	t := Terms{
		Integral: sign * l * j,
		Mean:     s.geometric * s.stretch / j,
		Slope:    sign * beta * quick.Shc(beta*l/2) / (power * s.stretch),
	}
	if b2, l2 := b*b, l*l; math.Abs(l) < seriesBelow {
		t.Curvature = ((b2-1)/24 - (b2*b2-1)*l2/2880 + (b2*b2*b2-1)*l2*l2/181440) / (j * j)
	} else {
		t.Curvature = quick.Log(part/s.stretch) / (t.Integral * t.Integral)
	}
	return t
}

func (s *Span) acrossZero(beta float64) Terms {
	atForward, atStrike := quick.Exp(beta*s.logForward), quick.Exp(beta*(s.logForward-s.logRatio))
	integral := (s.forward/atForward - s.strike/atStrike) / (1 - beta)
	mean := (s.forward - s.strike) / integral
	return Terms{
		Integral:  integral,
		Mean:      mean,
		Slope:     (atForward - atStrike) / (s.forward - s.strike),
		Curvature: quick.Log(math.Sqrt(atForward*atStrike)/mean) / (integral * integral),
	}
}

// BridgeEdge is the distance from zero within which the bridged expansion interpolates.
func BridgeEdge(alpha, beta, years float64) float64 {
	const deviations = 0.35 // from zero, in the variable that diffuses evenly
	b := 1 - beta
	return quick.Power(deviations*b*alpha*math.Sqrt(years), 1/b)
}
