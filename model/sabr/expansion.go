package sabr

import (
	"math"

	"github.com/volstream/volstream/model/internal/free"
	"github.com/volstream/volstream/model/option"
)

// freeExpansion is the normal vol for C(F) = |F|^beta of Kienitz, "Approximate and PDE solution to
// the boundary free SABR model" (2015). It dips and turns negative as forward or strike nears zero.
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
	span := free.NewSpan(o.Forward, o.Strike)
	e := span.Terms(p.Beta)
	factor := 1 + o.Years*(e.Curvature*p.Alpha*p.Alpha+p.Rho*p.Nu*p.Alpha*e.Slope/4+volOfVolTerm(p))
	return p.Alpha * e.Mean * zOverX(p.Nu*e.Integral/p.Alpha, p.Rho) * factor
}

// freeExpansionBridged steps over the expansion's dip: within a band around zero the vol is linear
// in the strike, and likewise in the forward. It is continuous, with kinks at the band's edges.
func freeExpansionBridged(p Params, o option.European) (float64, error) {
	edge := free.BridgeEdge(p.Alpha, p.Beta, o.Years)
	return bridge(o.Forward, edge, func(forward float64) float64 {
		return bridge(o.Strike, edge, func(strike float64) float64 {
			return expansionVol(p, option.European{Forward: forward, Strike: strike, Years: o.Years})
		})
	}), nil
}

func bridge(x, edge float64, vol func(float64) float64) float64 {
	if math.Abs(x) >= edge {
		return vol(x)
	}
	low, high := vol(-edge), vol(edge)
	return low + (high-low)*(x+edge)/(2*edge)
}
