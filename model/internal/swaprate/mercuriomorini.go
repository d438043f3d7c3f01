package swaprate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
)

// oneFactor prices by Mercurio and Morini, "Joining the SABR and Libor models together" (2009). Under
// a swap's measure the vol factor gains a drift c(t) V^2, which each approximation makes linear.
type oneFactor struct {
	x []float64
	// pull[i] sums d_j R_j sigma_j C(F_j)/(1 + d_j D_j) over the forwards before i.
	pull []float64
}

func (o *oneFactor) price(m *Model, swaps *Swaps, joint *corr.Matrix, out []SABR) {
	o.pull = resized(o.pull, m.Len()+1)
	o.pull[0], o.pull[1] = 0, 0 // the first forward has reset
	for i := 1; i < m.Len(); i++ {
		c := m.TypicalC(m.Forwards[i], m.Betas[i], m.Times[i])
		o.pull[i+1] = o.pull[i] + m.Accruals[i]*joint.Cross(i, i)*m.K[i]*c*m.Discounts[i+1]/m.Discounts[i]
	}
	for k, span := range swaps.Spans {
		o.x = resized(o.x, span.End-span.First)
		var variance, skew, pull, weights float64
		for j, w := range swaps.exact[k] {
			i := span.First + j
			x := w * m.K[i]
			o.x[j] = x
			variance += x * (x + 2*floats.Dot(joint.Row(i)[span.First:i], o.x[:j]))
			skew += x * joint.Cross(i, i)
			weight := m.Accruals[i] * m.Discounts[i+1]
			pull, weights = pull+weight*o.pull[i+1], weights+weight
		}
		sigma := math.Sqrt(variance)
		out[k] = SABR{Alpha: sigma * o.meanFactor(m, span.First, pull/weights), Rho: skew / sigma, Nu: m.H.D}
	}
}

// meanFactor is the mean of V until the expiry, given the weighted mean of the swap's pulls. It is
// NaN where the solution-based drift explodes before then.
func (o *oneFactor) meanFactor(m *Model, periods int, pull float64) float64 {
	if m.Approximation == lmm.DriftTrivial {
		return 1
	}
	var integral, mean float64 // of c, and of V
	for i := range periods {
		step := m.Times[i+1] - m.Times[i]
		rise := -m.H.D * (pull - o.pull[i+1]) * step
		const negligible = 1e-12
		switch {
		case m.Approximation == lmm.DriftEquation && math.Abs(rise) < negligible:
			mean += step * math.Exp(integral)
		case m.Approximation == lmm.DriftEquation:
			mean += step * math.Exp(integral) * math.Expm1(rise) / rise
		case math.Abs(rise) < negligible:
			mean += step / (1 - integral)
		default:
			mean -= step * math.Log1p(-rise/(1-integral)) / rise
		}
		integral += rise
	}
	return mean / m.Times[periods]
}
