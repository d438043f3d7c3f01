package swaprate

import (
	"math"

	"github.com/volstream/volstream/model/internal/dense"
	"github.com/volstream/volstream/model/lmm"
)

// freeWidth times the root of the expiry is about how far a rate typically is from where it began.
const freeWidth = 0.0025

// Swaps holds what the approximations need to know of some swaps, given a model's grid and backbone
// but not its other parameters. It never changes once built.
type Swaps struct {
	Spans   []lmm.Span
	Spreads []Spread
	// Rates are today's par rates, and Betas the means of the forwards' by weight.
	Rates, Betas []float64

	expiries []expiry
	// spreads have one each, whose frozen weights are the exact derivatives times C(F_i).
	spreads []expiry
	// scales turn an expiry's frozen weights into a swap's W_i.
	scales []float64
	// exact holds each swap's W_i from the exact derivatives, for the approximations that use them.
	exact [][]float64
}

// expiry is a run of swaps that start together. They are nested, so one pass prices them all.
type expiry struct {
	first, width int // the forwards of the longest
	from, to     int // the swaps
	// frozen is d_i P_(i+1) C(F_i), from the first forward on.
	frozen []float64
	// probes and interpolate serve the projection: see newProbes.
	probes      [probeCount]float64
	interpolate dense.Matrix
}

// NewSwaps prepares swaps, which must be in order of First and then End.
func NewSwaps(m *Model, spans []lmm.Span) *Swaps {
	n := len(spans)
	s := &Swaps{Spans: spans, Rates: make([]float64, n), Betas: make([]float64, n), scales: make([]float64, n)}
	for from, to := 0, 0; from < n; from = to {
		for to < n && spans[to].First == spans[from].First {
			to++
		}
		s.addExpiry(m, expiry{first: spans[from].First, width: spans[to-1].End - spans[from].First, from: from, to: to})
	}
	return s
}

func (s *Swaps) addExpiry(m *Model, e expiry) {
	years := m.Times[e.first]
	e.frozen = make([]float64, e.width)
	var weights, excessBeta float64
	k := e.from
	for i := e.first; k < e.to; i++ {
		weight := m.Accruals[i] * m.Discounts[i+1]
		e.frozen[i-e.first] = weight * m.TypicalC(m.Forwards[i], m.Betas[i], years)
		weights, excessBeta = weights+weight, excessBeta+weight*(m.Betas[i]-m.Betas[e.first])
		for ; k < e.to && s.Spans[k].End == i+1; k++ {
			rate, annuity := m.Swap(s.Spans[k])
			s.Rates[k] = rate
			s.Betas[k] = m.Betas[e.first] + excessBeta/weights
			s.scales[k] = 1 / (annuity * m.TypicalC(rate, s.Betas[k], years))
			if m.Approximation != lmm.RebonatoWhite {
				s.exact = append(s.exact, exactWeights(m, s.Spans[k], e.frozen, annuity*s.scales[k]))
			}
		}
	}
	if m.Approximation == lmm.Projection {
		e.newProbes(m.Times)
	}
	s.expiries = append(s.expiries, e)
}

func exactWeights(m *Model, span lmm.Span, frozen []float64, perSwapC float64) []float64 {
	weights := make([]float64, span.End-span.First)
	Sensitivities(weights, &m.Grid, span)
	for j := range weights {
		i := span.First + j
		weights[j] *= frozen[j] / (m.Accruals[i] * m.Discounts[i+1]) * perSwapC
	}
	return weights
}

// TypicalC is the backbone that the approximations freeze for an option of the given expiry. Under
// free-boundary dynamics a rate near zero does not stay there, and today's |F|^beta would give it no
// weight, or a swap an infinite one; so the rate counts as being its typical distance away.
func (m *Model) TypicalC(rate, beta, years float64) float64 {
	if m.Dynamics == lmm.FreeBoundary {
		return math.Pow(rate*rate+freeWidth*freeWidth*years, beta/2)
	}
	return math.Pow(rate+m.Shift, beta)
}

// Sensitivities writes the derivative of the swap rate by each of its forwards, from dst[0] on.
func Sensitivities(dst []float64, g *lmm.Grid, s lmm.Span) {
	rate, annuity := g.Swap(s)
	tail := 0.0 // the value of the payer swap's payments from period i on
	for i := s.End - 1; i >= s.First; i-- {
		d, paid := g.Accruals[i], g.Discounts[i+1]
		tail += paid * (d*g.Forwards[i] - rate*g.Coupon(s, i))
		dst[i-s.First] = d * paid * (1 - tail/g.Discounts[i]) / annuity
	}
}
