package swaprate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/dense"
	"github.com/volstream/volstream/model/lmm"
)

// SpreadFormula reads a spread's parameters, whose beta is zero.
const SpreadFormula = "hagan_normal_beta0"

// Spread is one swap rate less another that starts with it.
type Spread struct{ Long, Short lmm.Span }

// Width is the number of forwards that move it.
func (s Spread) Width() int { return max(s.Long.End, s.Short.End) - s.Long.First }

// Sensitivities returns its value today, and its derivative by each forward from the first on.
func (s Spread) Sensitivities(g *lmm.Grid) (value float64, slopes []float64) {
	slopes, short := make([]float64, s.Width()), make([]float64, s.Width())
	Sensitivities(slopes, g, s.Long)
	Sensitivities(short, g, s.Short)
	floats.Sub(slopes, short)
	longRate, _ := g.Swap(s.Long)
	shortRate, _ := g.Swap(s.Short)
	return longRate - shortRate, slopes
}

// AddSpreads prepares spreads, which then follow the swaps in Rates, Betas and a pricer's results.
func (s *Swaps) AddSpreads(m *Model, spreads []Spread) {
	s.Spreads = spreads
	for _, spread := range spreads {
		e := expiry{first: spread.Long.First, width: spread.Width()}
		value, weights := spread.Sensitivities(&m.Grid)
		for j := range weights {
			weights[j] *= m.TypicalC(m.Forwards[e.first+j], m.Betas[e.first+j], m.Times[e.first])
		}
		e.frozen = weights
		e.newProbes(m.Times)
		s.spreads = append(s.spreads, e)
		s.Rates = append(s.Rates, value)
		s.Betas = append(s.Betas, 0)
	}
}

// First is the forward that resets when swap or spread k expires.
func (s *Swaps) First(k int) int {
	if k < len(s.Spans) {
		return s.Spans[k].First
	}
	return s.Spreads[k-len(s.Spans)].Long.First
}

// PriceSpreads fills the spreads' entries of out. It takes the projection whatever the model's approximation:
// the terms of a spread nearly cancel, and Rebonato and White's sums do not survive that.
func (p *Pricer) PriceSpreads(m *Model, swaps *Swaps, joint *corr.Matrix, out []SABR) {
	matrix := dense.Matrix{Rows: joint.Size, Cols: joint.Size, Stride: joint.Size, Data: joint.Data}
	scratch := &p.projection
	for k := range swaps.spreads {
		e, priced := &swaps.spreads[k], &out[len(swaps.Spans)+k]
		if m.Name == lmm.MercurioMorini {
			*priced = oneFactorSpread(m, e, joint)
			continue
		}
		scratch.probeVols(m, e)
		scratch.atProbes.Resize(4, probeCount)
		scratch.probeSwap(matrix, e.first, e.frozen, 0)
		scratch.probeDispersion(joint, e.first, 3)
		scratch.atNodes.Mul(scratch.atProbes, e.interpolate)
		disperse(m, e.first, scratch.atNodes.Row(0), scratch.atNodes.Row(3))
		*priced = project(m, e.first, scratch.atNodes.Row(0), scratch.atNodes.Row(1), scratch.atNodes.Row(2))
	}
}

// probeDispersion follows probeSwap, and writes the rate at which the variance q grows as the forwards' vols drift
// apart: sum rho_ij r_ij x_i x_j v_i v_j/q, less the n that a single vol would give. It is slight for a swap. For a
// spread it is large, since the legs cancel only while their vols keep in step.
func (p *projection) probeDispersion(joint *corr.Matrix, first, row int) {
	floats.MulTo(p.y.Data, p.x.Data, p.volOfVol.Data)
	p.product.Resize(p.x.Rows, p.x.Rows)
	for i := range p.x.Rows {
		rates, vols := joint.Row(first + i)[first:], joint.Row(joint.Rates + first + i)[joint.Rates+first:]
		floats.MulTo(p.product.Row(i), rates[:p.x.Rows], vols[:p.x.Rows])
	}
	p.x.Mul(p.product, p.y)
	growth, q, n := columnDots(&p.x, &p.y), probeRow(&p.atProbes, 0), probeRow(&p.atProbes, 1)
	for k := range growth {
		growth[k] = growth[k]/q[k] - n[k]
	}
	*probeRow(&p.atProbes, row) = growth
}

// disperse raises the variance q at each node by its growth so far, to first order.
func disperse(m *Model, periods int, q, growth []float64) {
	before := 0.0
	for i := range periods {
		scale, rates := (m.Times[i+1]-m.Times[i])*m.E[i]*m.E[i], (*[gaussCount]float64)(growth[i*gaussCount:])
		for k := range gaussCount {
			q[i*gaussCount+k] *= 1 + before + scale*dot3(&gaussPartial[k], rates)
		}
		before += scale * dot3(&gaussWeights, rates)
	}
}

// oneFactorSpread leaves out the drift of the vol, as Mercurio and Morini's trivial approximation does.
func oneFactorSpread(m *Model, e *expiry, joint *corr.Matrix) SABR {
	x := floats.MulTo(make([]float64, e.width), e.frozen, m.K[e.first:][:e.width])
	var variance, skew float64
	for j, own := range x {
		variance += own * floats.Dot(joint.Row(e.first + j)[e.first:][:e.width], x)
		skew += own * joint.Cross(e.first+j, e.first+j)
	}
	sigma := math.Sqrt(variance)
	return SABR{Alpha: sigma, Rho: skew / sigma, Nu: m.H.D}
}
