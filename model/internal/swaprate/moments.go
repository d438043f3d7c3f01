package swaprate

import (
	"math"

	"github.com/volstream/volstream/model/lmm"
)

// A hump at s years before an expiry that is tau years before the reset is a sum of three products:
//
//	exp(-c tau) * (a + b s) exp(-c s)  +  tau exp(-c tau) * b exp(-c s)  +  1 * d.
//
// The left factors belong to the forward, the right ones to time. Every factor decays, so nothing
// cancels however large c T is. Rebonato and White's integrals then need only the time integrals of
// products of the right factors, which are the same for all pairs of forwards.
const (
	termCount    = 3
	productCount = 6 // distinct products of two terms
)

// productOf[p][q] is the place of the product of terms p and q.
var productOf = [termCount][termCount]int{{0, 1, 3}, {1, 2, 4}, {3, 4, 5}}

type products [productCount]float64

func productsAt(h lmm.Hump, s float64) products {
	decay := math.Exp(-h.C * s)
	x, y, z := (h.A+h.B*s)*decay, h.B*decay, h.D
	return products{x * x, x * y, y * y, x * z, y * z, z * z}
}

func (p *products) addScaled(scale float64, q *products) {
	for i := range p {
		p[i] += scale * q[i]
	}
}

func (p *products) dot(q *products) float64 {
	return (p[0]*q[0] + p[1]*q[1] + p[2]*q[2]) + (p[3]*q[3] + p[4]*q[4] + p[5]*q[5])
}

// delay moves the expiry that integrals of products refer to later by step; decay is exp(-c step).
func (p *products) delay(step, decay float64) {
	square := decay * decay
	p[0] = square * (p[0] + step*(2*p[1]+step*p[2]))
	p[1] = square * (p[1] + step*p[2])
	p[2] *= square
	p[3] = decay * (p[3] + step*p[4])
	p[4] *= decay
}

// moments are the integrals up to an expiry.
type moments struct {
	g products // of f^2 times g's products
	h products // of e^2 times h's products
	// nested[p] is that of f^2 times g's product p times the running integral h.
	nested [productCount]products
}

// periodMoments are the moments of one period alone, with f = e = 1.
type periodMoments struct {
	moments
	step, gDecay, hDecay float64
}

func newPeriodMoments(g, h lmm.Hump, step float64) periodMoments {
	m := periodMoments{step: step, gDecay: math.Exp(-g.C * step), hDecay: math.Exp(-h.C * step)}
	var hAt [gaussCount]products
	for q, x := range gaussNodes {
		hAt[q] = productsAt(h, step*(1-x))
		m.h.addScaled(step*gaussWeights[q], &hAt[q])
	}
	for q, x := range gaussNodes {
		var running products
		for r := range hAt {
			running.addScaled(step*gaussPartial[q][r], &hAt[r])
		}
		for p, value := range productsAt(g, step*(1-x)) {
			m.g[p] += step * gaussWeights[q] * value
			m.nested[p].addScaled(step*gaussWeights[q]*value, &running)
		}
	}
	return m
}

// extend adds one more period.
func (m *moments) extend(next *periodMoments, f, e float64) {
	m.g.delay(next.step, next.gDecay)
	m.h.delay(next.step, next.hDecay)
	for q := range productCount {
		var column products
		for p := range column {
			column[p] = m.nested[p][q]
		}
		column.delay(next.step, next.gDecay)
		for p, v := range column {
			m.nested[p][q] = v
		}
	}
	for p := range m.nested {
		row := &m.nested[p]
		row.delay(next.step, next.hDecay)
		before, within := f*f*next.g[p], f*f*e*e
		for q := range row {
			row[q] += before*m.h[q] + within*next.nested[p][q]
		}
	}
	m.g.addScaled(f*f, &next.g)
	m.h.addScaled(e*e, &next.h)
}

// timeline computes the moments at each expiry.
type timeline struct {
	g, h     lmm.Hump
	periods  []periodMoments
	expiries []moments
}

func (t *timeline) update(m *Model, swaps *Swaps) {
	if t.g != m.G || t.h != m.H {
		t.g = m.G
		t.h = m.H
		t.periods = t.periods[:0]
	}
	t.expiries = t.expiries[:0]
	var sum moments
	i := 0
	for k := range swaps.expiries {
		for ; i < swaps.expiries[k].first; i++ {
			sum.extend(t.period(i, m.Times[i+1]-m.Times[i]), m.F[i], m.E[i])
		}
		t.expiries = append(t.expiries, sum)
	}
}

// period keeps what it has computed. A grid's periods have only a few distinct lengths in days.
func (t *timeline) period(i int, step float64) *periodMoments {
	const sameLength = 1e-12
	if i < len(t.periods) && math.Abs(t.periods[i].step-step) < sameLength {
		return &t.periods[i]
	}
	t.periods = t.periods[:i]
	for j := range t.periods {
		if math.Abs(t.periods[j].step-step) < sameLength {
			t.periods = append(t.periods, t.periods[j])
			return &t.periods[i]
		}
	}
	t.periods = append(t.periods, newPeriodMoments(t.g, t.h, step))
	return &t.periods[i]
}
