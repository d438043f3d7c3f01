package swaprate

import (
	"math"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/dense"
)

// sums are the three sums over pairs of forwards in Rebonato and White, "Linking caplets and
// swaptions prices in the LMM-SABR model" (2009). Their nu is also eq. 64 of Xiong et al. (2020),
// which drops r_ij.
type sums struct {
	variance float64 // of rho_ij times the integral of x_i x_j
	omega    float64 // of O_ij
	skew     float64 // of O_ij R_ij
}

func (s *sums) add(t sums) {
	s.variance += t.variance
	s.omega += t.omega
	s.skew += t.skew
}

func (s sums) sabr(scale, years float64) SABR {
	out := SABR{Alpha: scale * math.Sqrt(s.variance/years), Nu: math.Sqrt(2 * s.omega / (s.variance * years))}
	if s.omega > 0 {
		out.Rho = s.skew / s.omega
	}
	return out
}

func (p *Pricer) rebonatoWhite(m *Model, swaps *Swaps, joint *corr.Matrix, out []SABR) {
	p.pairs.begin(m, swaps)
	for index := range swaps.expiries {
		e := &swaps.expiries[index]
		p.pairs.fill(m, e, index)
		var total sums
		for i, k := 0, e.from; k < e.to; i++ {
			total.add(p.pairs.row(joint, e.first, i))
			for ; k < e.to && swaps.Spans[k].End == e.first+i+1; k++ {
				out[k] = total.sabr(swaps.scales[k], m.Times[e.first])
			}
		}
	}
}

// correlationRows returns the correlations of forward first+i and its vol with those from first to
// itself: rate with rate, vol with vol, its rate with their vols, and its vol with their rates.
func correlationRows(joint *corr.Matrix, first, i int) (rate, vol, cross, crossed []float64) {
	rates, vols := joint.Row(first+i), joint.Row(joint.Rates+first+i)
	return rates[first:][:i+1], vols[joint.Rates+first:][:i+1], rates[joint.Rates+first:][:i+1], vols[first:][:i+1]
}

// row sums the pairs that forward i forms with itself and the earlier ones, in both orders.
func (p *pairIntegrals) row(joint *corr.Matrix, first, i int) sums {
	rate, vol, cross, crossed := correlationRows(joint, first, i)
	plain, nested := p.plain.Row(i)[:i+1], p.nested.Row(i)[:i+1]
	var variance, omega, skew float64
	for j, rho := range rate[:i] {
		o := rho * vol[j] * nested[j]
		variance += rho * plain[j]
		omega += o
		skew += o * (cross[j] + crossed[j])
	}
	return sums{2*variance + plain[i], 2*omega + nested[i], skew + nested[i]*cross[i]}
}

const bothCount = termCount * termCount

// pairIntegrals holds one expiry's time integrals for each pair of forwards, with frozen weights.
// Only the lower triangles are defined.
type pairIntegrals struct {
	// plain is the integral of x_i x_j, and nested that of x_i x_j times the running one of v_i v_j.
	plain, nested dense.Matrix

	timeline timeline
	// gTerms has a row per forward with its factors of g, and bothTerms with those of g times h.
	gTerms, bothTerms           dense.Matrix
	gSteps, hSteps              []float64 // exp(-c step) of each period
	moment, weighed, transposed dense.Matrix
	direct                      directIntegrals
}

func (p *pairIntegrals) begin(m *Model, swaps *Swaps) {
	if m.Polynomial != nil {
		p.direct.begin(m, swaps)
		return
	}
	p.timeline.update(m, swaps)
	p.gSteps, p.hSteps = resized(p.gSteps, m.Len()), resized(p.hSteps, m.Len())
	for i := range p.gSteps {
		step := m.Times[i+1] - m.Times[i]
		p.gSteps[i], p.hSteps[i] = math.Exp(-m.G.C*step), math.Exp(-m.H.C*step)
	}
}

func (p *pairIntegrals) fill(m *Model, e *expiry, index int) {
	if m.Polynomial != nil {
		p.direct.fill(e, index, &p.plain, &p.nested)
		return
	}
	p.fillTerms(m, e)
	moments := &p.timeline.expiries[index]
	p.moment.Resize(termCount, termCount)
	for i := range p.moment.Data {
		p.moment.Data[i] = moments.g[productOf[i/termCount][i%termCount]]
	}
	p.sandwich(&p.plain, p.gTerms)
	p.moment.Resize(bothCount, bothCount)
	for i, at := range nestedPlaces {
		p.moment.Data[i] = moments.nested[at.g][at.h]
	}
	p.sandwich(&p.nested, p.bothTerms)
}

// nestedPlaces says which nested moment each pair of columns of bothTerms multiplies.
var nestedPlaces = func() (places [bothCount * bothCount]struct{ g, h int }) {
	for i := range places {
		row, column := i/bothCount, i%bothCount
		places[i].g = productOf[row/termCount][column/termCount]
		places[i].h = productOf[row%termCount][column%termCount]
	}
	return places
}()

func (p *pairIntegrals) fillTerms(m *Model, e *expiry) {
	p.gTerms.Resize(e.width, termCount)
	p.bothTerms.Resize(e.width, bothCount)
	gDecay, hDecay := 1.0, 1.0
	for j, frozen := range e.frozen {
		i := e.first + j
		tau, weight, xi := m.Times[i]-m.Times[e.first], frozen*m.K[i], m.Xi[i]
		g := [termCount]float64{weight * gDecay, weight * tau * gDecay, weight}
		h0, h1 := xi*hDecay, xi*tau*hDecay
		*(*[termCount]float64)(p.gTerms.Row(j)) = g
		*(*[bothCount]float64)(p.bothTerms.Row(j)) = [bothCount]float64{
			g[0] * h0, g[0] * h1, g[0] * xi, g[1] * h0, g[1] * h1, g[1] * xi, g[2] * h0, g[2] * h1, g[2] * xi,
		}
		gDecay, hDecay = gDecay*p.gSteps[i], hDecay*p.hSteps[i]
	}
}

// sandwich sets dst to terms * p.moment * terms'.
func (p *pairIntegrals) sandwich(dst *dense.Matrix, terms dense.Matrix) {
	p.transposed.Transpose(terms)
	p.weighed.Mul(p.moment, p.transposed)
	dst.Mul(terms, p.weighed)
}
