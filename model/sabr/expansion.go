package sabr

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/option"
)

// freeExpansion is the normal vol for C(F) = |F|^beta of Kienitz, "Approximate and PDE solution to
// the boundary free SABR model" (2015). It dips and turns negative as forward or strike nears zero.
// It is eq. 24 and 25 of Xiong et al. (2020), with the latter made right for every pair of signs.
func freeExpansion(p Params, o option.European) (float64, error) {
	switch {
	case p.Beta == 0:
		return haganNormalBeta0(p, o)
	case o.Forward == 0:
		return 0, errExpansionForward
	case o.Strike == 0:
		return 0, errExpansionAtZero
	}
	return expansionVol(p, o), nil
}

// expansionVol needs a forward and a strike that are not zero. It may be negative.
func expansionVol(p Params, o option.European) float64 {
	terms := termsAcrossZero
	if (o.Forward > 0) == (o.Strike > 0) {
		terms = termsOnOneSide
	}
	e := terms(p.Beta, o)
	factor := 1 + o.Years*(e.curvature*p.Alpha*p.Alpha+p.Rho*p.Nu*p.Alpha*e.slope/4+volOfVolTerm(p))
	return p.Alpha * e.mean * zOverX(p.Nu*e.integral/p.Alpha, p.Rho) * factor
}

// expansionTerms describe C between the strike and the forward.
type expansionTerms struct {
	integral  float64 // of 1/C
	mean      float64 // harmonic
	slope     float64
	curvature float64
}

func termsAcrossZero(beta float64, o option.European) expansionTerms {
	b, f, k := 1-beta, math.Abs(o.Forward), math.Abs(o.Strike)
	cf, ck := power(f, beta), power(k, beta)
	integral := math.Copysign(f/cf+k/ck, o.Forward) / b
	mean := (o.Forward - o.Strike) / integral
	return expansionTerms{
		integral:  integral,
		mean:      mean,
		slope:     (cf - ck) / (o.Forward - o.Strike),
		curvature: quick.Log(math.Sqrt(cf*ck)/mean) / (integral * integral),
	}
}

// termsOnOneSide is written so that nothing cancels at the money.
func termsOnOneSide(beta float64, o option.European) expansionTerms {
	const seriesBelow = 0.01 // of log-moneyness
	b, l, sign := 1-beta, o.LogMoneyness(), math.Copysign(1, o.Forward)
	n := math.Sqrt(o.Forward * o.Strike)
	nb, whole, part := power(n, b), shc(l/2), shc(b*l/2)
	j := nb * part
	e := expansionTerms{
		integral: sign * l * j,
		mean:     n * whole / j,
		slope:    sign * beta / nb * shc(beta*l/2) / whole,
	}
	if b2, l2 := b*b, l*l; math.Abs(l) < seriesBelow {
		e.curvature = ((b2-1)/24 - (b2*b2-1)*l2/2880 + (b2*b2*b2-1)*l2*l2/181440) / (j * j)
	} else {
		e.curvature = quick.Log(part/whole) / (e.integral * e.integral)
	}
	return e
}

// freeExpansionBridged steps over the expansion's dip: within a band around zero the vol is linear
// in the strike, and likewise in the forward. It is continuous, with kinks at the band's edges.
func freeExpansionBridged(p Params, o option.European) (float64, error) {
	edge := bridgeEdge(p, o.Years)
	return bridge(o.Forward, edge, func(forward float64) float64 {
		return bridge(o.Strike, edge, func(strike float64) float64 {
			return expansionVol(p, option.European{Forward: forward, Strike: strike, Years: o.Years})
		})
	}), nil
}

func bridgeEdge(p Params, years float64) float64 {
	const deviations = 0.35 // from zero, in the variable that diffuses evenly
	b := 1 - p.Beta
	return power(deviations*b*p.Alpha*math.Sqrt(years), 1/b)
}

func bridge(x, edge float64, vol func(float64) float64) float64 {
	if math.Abs(x) >= edge {
		return vol(x)
	}
	low, high := vol(-edge), vol(edge)
	return low + (high-low)*(x+edge)/(2*edge)
}
