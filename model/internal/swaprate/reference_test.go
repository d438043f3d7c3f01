package swaprate

import (
	"math"
	"sort"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
)

// These are the published formulas as they stand, by the midpoint rule, sharing none of the pricer's
// shortcuts.

const referenceSteps = 200 // in each period

func eachStep(m *Model, span lmm.Span, step func(t, dt float64)) {
	for i := range span.First {
		dt := (m.Times[i+1] - m.Times[i]) / referenceSteps
		for k := range referenceSteps {
			step(m.Times[i]+(float64(k)+0.5)*dt, dt)
		}
	}
}

// bumpedSwap is the swap rate after one forward, and with it the discount curve's, has moved.
func bumpedSwap(g lmm.Grid, span lmm.Span, i int, change float64) float64 {
	ratio := 1 / (1 + change*g.Accruals[i]*g.Discounts[i+1]/g.Discounts[i])
	g.Forwards, g.Discounts = append([]float64(nil), g.Forwards...), append([]float64(nil), g.Discounts...)
	g.Forwards[i] += change
	for k := i + 1; k < len(g.Discounts); k++ {
		g.Discounts[k] *= ratio
	}
	rate, _ := g.Swap(span)
	return rate
}

// referenceWeights are W_i, by forward.
func referenceWeights(m *Model, span lmm.Span) map[int]float64 {
	rate, annuity := m.Swap(span)
	var beta, total float64
	for i := span.First; i < span.End; i++ {
		beta, total = beta+m.Accruals[i]*m.Discounts[i+1]*m.Betas[i], total+m.Accruals[i]*m.Discounts[i+1]
	}
	weights := map[int]float64{}
	for i := span.First; i < span.End; i++ {
		w := m.Accruals[i] * m.Discounts[i+1] / annuity
		if m.Approximation != lmm.RebonatoWhite {
			w = (bumpedSwap(m.Grid, span, i, 1e-6) - bumpedSwap(m.Grid, span, i, -1e-6)) / 2e-6
		}
		weights[i] = w * m.C(i, m.Forwards[i]) / math.Pow(rate+m.Shift, beta/total)
	}
	return weights
}

func referenceRebonatoWhite(m *Model, c *corr.Matrix, span lmm.Span) SABR {
	weights := referenceWeights(m, span)
	var variance, omega, skew float64
	for i, wi := range weights {
		for j, wj := range weights {
			running := 0.0
			eachStep(m, span, func(t, dt float64) {
				xx, vv := c.Rate(i, j)*wi*wj*m.Vol(i, t)*m.Vol(j, t)*dt, m.VolOfVol(i, t)*m.VolOfVol(j, t)*dt
				o := c.Vol(i, j) * xx * (running + vv/2)
				variance, omega, skew, running = variance+xx, omega+o, skew+o*c.Cross(i, j), running+vv
			})
		}
	}
	years := m.Times[span.First]
	alpha := math.Sqrt(variance / years)
	return SABR{alpha, skew / omega, math.Sqrt(2*omega) / (alpha * years)}
}

func referenceProjection(m *Model, c *corr.Matrix, span lmm.Span) SABR {
	weights := referenceWeights(m, span)
	var steps [][3]float64 // q, n and m, times dt
	total := 0.0
	x, y := make([]float64, span.End), make([]float64, span.End)
	form := func(a, b []float64, entry func(i, j int) float64) (sum float64) {
		for i := span.First; i < span.End; i++ {
			for j := span.First; j < span.End; j++ {
				sum += a[i] * entry(i, j) * b[j]
			}
		}
		return sum
	}
	eachStep(m, span, func(t, dt float64) {
		for i, w := range weights {
			x[i] = w * m.Vol(i, t)
		}
		q := form(x, x, c.Rate)
		for i := range weights {
			y[i] = 0
			for j := span.First; j < span.End; j++ {
				y[i] += m.VolOfVol(i, t) * x[i] * c.Rate(i, j) * x[j] / q
			}
		}
		steps, total = append(steps, [3]float64{q * dt, form(y, y, c.Vol) * dt, form(x, y, c.Cross) * dt}), total+q*dt
	})
	var used, drift, lm, ln, lln, qmm float64
	for _, s := range steps {
		l, sofar := total-used-s[0]/2, drift+s[2]/2
		lm, ln, lln, qmm = lm+l*s[2], ln+l*s[1], lln+l*l*s[1], qmm+s[0]*sofar*sofar
		used, drift = used+s[0], drift+s[2]
	}
	years, b := m.Times[span.First], 2*lm/(total*total)
	g := (3*lln+9*qmm)/(total*total*total) - 3*b*b
	return SABR{math.Sqrt(total/years) * math.Exp((2*ln/(total*total)-g)*total/4), b / math.Sqrt(g), math.Sqrt(g * total / years)}
}

func referenceMercurioMorini(m *Model, c *corr.Matrix, span lmm.Span) SABR {
	weights := referenceWeights(m, span)
	var variance, skew, annuity float64
	for i, wi := range weights {
		for j, wj := range weights {
			variance += c.Rate(i, j) * wi * wj * m.K[i] * m.K[j]
		}
		skew, annuity = skew+wi*m.K[i]*m.Skews[i], annuity+m.Accruals[i]*m.Discounts[i+1]
	}
	var integralC, integralM, mean float64
	eachStep(m, span, func(t, dt float64) {
		drift := 0.0
		for k := span.First; k < span.End; k++ {
			for j := sort.SearchFloat64s(m.Times, t); j <= k; j++ {
				drift -= m.H.D * m.Accruals[k] * m.Discounts[k+1] / annuity *
					m.Accruals[j] * m.Skews[j] * m.K[j] * m.C(j, m.Forwards[j]) / (m.Discounts[j] / m.Discounts[j+1])
			}
		}
		linear := map[string]float64{lmm.DriftEquation: drift, lmm.DriftSolution: drift / (1 - integralC - drift*dt/2)}[m.Approximation]
		mean += math.Exp(integralM+linear*dt/2) * dt / m.Times[span.First]
		integralC, integralM = integralC+drift*dt, integralM+linear*dt
	})
	return SABR{math.Sqrt(variance) * mean, skew / math.Sqrt(variance), m.H.D}
}
