package smile

import (
	"math"
	"sync"

	"github.com/volstream/volstream/model/internal/chebyshev"
	"github.com/volstream/volstream/model/option"
)

// A Black vol times the logarithmic mean of forward and strike, (F - K)/ln(F/K), is nearly the normal
// vol. The factor between the two is a smooth function of the log-moneyness and the Black variance, so a
// polynomial gives it to 1e-9 at a fiftieth of the cost of implying the vol.
const (
	blackTerms = 8
	// Beyond these the vol is implied after all.
	maxLogMoneyness, maxBlackVariance = 3.5, 4.0
)

var blackTable = sync.OnceValue(func() (table *[blackTerms]blackSeries) {
	polynomial := chebyshev.Interpolate(blackTerms, blackTerms, func(x, y float64) float64 {
		return exactBlackFactor(maxLogMoneyness*math.Sqrt((x+1)/2), maxBlackVariance*(y+1)/2)
	})
	table = new([blackTerms]blackSeries)
	for i := range table {
		for j := range table[i] {
			table[i][j] = polynomial.At(j, i)
		}
	}
	return table
})

// exactBlackFactor is NaN where there is no normal vol.
func exactBlackFactor(logMoneyness, variance float64) float64 {
	o := option.European{Forward: math.Exp(logMoneyness), Strike: 1, Years: 1}
	black, mean := math.Sqrt(variance), 1.0
	normal, err := o.BlackToNormal(black)
	if err != nil {
		return math.NaN()
	}
	if logMoneyness != 0 {
		mean = math.Expm1(logMoneyness) / logMoneyness
	}
	return normal / (black * mean)
}

// blackSeries is a polynomial, from its lowest power up.
type blackSeries [blackTerms]float64

func (c *blackSeries) at(x float64) float64 {
	x2 := x * x
	return c[0] + c[1]*x + (c[2]+c[3]*x)*x2 + (c[4]+c[5]*x+(c[6]+c[7]*x)*x2)*(x2*x2)
}

func (c *blackSeries) slope(x float64) float64 {
	x2 := x * x
	return c[1] + 2*c[2]*x + (3*c[3]+4*c[4]*x)*x2 + (5*c[5]+6*c[6]*x+7*c[7]*x2)*(x2*x2)
}

// blackStrike turns the Black vols of one strike into normal ones.
type blackStrike struct {
	logMoneyness float64
	variance     float64 // Black's, per squared unit of the scaled vol
	series       blackSeries
}

func (s *blackStrike) set(table *[blackTerms]blackSeries, logMoneyness, logarithmicMean, years float64) {
	s.logMoneyness, s.variance = logMoneyness, years/(logarithmicMean*logarithmicMean)
	x := logMoneyness*logMoneyness*(2/(maxLogMoneyness*maxLogMoneyness)) - 1
	for i := range table {
		s.series[i] = table[i].at(x)
	}
}

// normal takes the Black vol times the logarithmic mean, and gives the normal vol and its derivative in that.
func (s *blackStrike) normal(scaled float64) (vol, slope float64) {
	variance := s.variance * scaled * scaled
	if variance > maxBlackVariance || math.Abs(s.logMoneyness) > maxLogMoneyness {
		const bump = 1e-6
		factor, bumped := exactBlackFactor(s.logMoneyness, variance), exactBlackFactor(s.logMoneyness, variance*(1+bump))
		return scaled * factor, factor + 2*(bumped-factor)/bump
	}
	y := variance*(2/maxBlackVariance) - 1
	factor := s.series.at(y)
	return scaled * factor, factor + 2*(y+1)*s.series.slope(y)
}

// scaledBlackATM returns the Black vol times the forward that gives a normal vol at the money, and the
// derivative of its logarithm in that vol. It is not finite if the price would reach the forward.
func scaledBlackATM(vol, forward, years float64) (scaled, logSlope float64) {
	root := math.Sqrt(years)
	half := math.Erfinv(vol * root / (math.Sqrt2 * math.SqrtPi * forward))
	scaled = 2 * math.Sqrt2 * half * forward / root
	return scaled, math.Exp(half*half) / scaled
}
