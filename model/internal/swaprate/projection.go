package swaprate

import (
	"math"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/dense"
)

// The time-averaged projection follows the swap rate's instantaneous variance q(t), the variance
// n(t) of its log vol and their covariance m(t), and finds the SABR model with the same leading
// cumulants. Apart from the factors f and e these three are smooth in t, so their sums over pairs of
// forwards are taken at a few probe times and interpolated.
const (
	probeCount = 8
	// probeScale is the time to expiry, in years, beyond which the probes thin out.
	probeScale = 3
)

type probed = [probeCount]float64

// newProbes places the probes at the Chebyshev points of s/(s + probeScale), s being the time to
// expiry, and finds the matrix that takes values at them to values at every period's Gauss nodes.
func (e *expiry) newProbes(times []float64) {
	years := times[e.first]
	var points, weights probed
	for k := range points {
		sin, cos := math.Sincos(math.Pi * (float64(k) + 0.5) / probeCount)
		points[k] = years / (years + probeScale) * (1 - cos) / 2
		weights[k] = sin * float64(1-2*(k%2))
		e.probes[k] = years - probeScale*points[k]/(1-points[k])
	}
	e.interpolate.Resize(probeCount, e.first*gaussCount)
	for node := range e.interpolate.Cols {
		i := node / gaussCount
		s := years - times[i] - gaussNodes[node%gaussCount]*(times[i+1]-times[i])
		var shares probed
		total := 0.0
		for k := range shares {
			const onProbe = 1e-100 // keeps the barycentric formula finite there
			shares[k] = weights[k] / (s/(s+probeScale) - points[k] + onProbe)
			total += shares[k]
		}
		for k, share := range shares {
			e.interpolate.Row(k)[node] = share / total
		}
	}
}

// projection is the scratch space. Its matrices have a row per forward and a column per probe.
type projection struct {
	vol, volOfVol, x, y, product dense.Matrix
	// atProbes and atNodes have rows q, n and m for each of an expiry's swaps, without f and e.
	atProbes, atNodes dense.Matrix
}

func (p *projection) price(m *Model, swaps *Swaps, joint *corr.Matrix, out []SABR) {
	matrix := dense.Matrix{Rows: joint.Size, Cols: joint.Size, Stride: joint.Size, Data: joint.Data}
	for index := range swaps.expiries {
		e := &swaps.expiries[index]
		p.probeVols(m, e)
		p.atProbes.Resize(3*(e.to-e.from), probeCount)
		for k := e.from; k < e.to; k++ {
			p.probeSwap(matrix, e.first, swaps.exact[k], 3*(k-e.from))
		}
		p.atNodes.Mul(p.atProbes, e.interpolate)
		for k := e.from; k < e.to; k++ {
			row := 3 * (k - e.from)
			out[k] = project(m, e.first, p.atNodes.Row(row), p.atNodes.Row(row+1), p.atNodes.Row(row+2))
		}
	}
}

func probeRow(m *dense.Matrix, i int) *probed { return (*probed)(m.Data[i*probeCount:]) }

func (p *projection) probeVols(m *Model, e *expiry) {
	p.vol.Resize(e.width, probeCount)
	p.volOfVol.Resize(e.width, probeCount)
	years := m.Times[e.first]
	var gDecay, hDecay probed
	for k, t := range e.probes {
		gDecay[k], hDecay[k] = math.Exp(m.G.C*(t-years)), math.Exp(m.H.C*(t-years))
	}
	for j := range e.width {
		i, vol, volOfVol := e.first+j, probeRow(&p.vol, j), probeRow(&p.volOfVol, j)
		gOwn, hOwn := math.Exp(m.G.C*(years-m.Times[i])), math.Exp(m.H.C*(years-m.Times[i]))
		for k, t := range e.probes {
			u := m.Times[i] - t
			vol[k] = m.K[i] * ((m.G.A+m.G.B*u)*gOwn*gDecay[k] + m.G.D)
			volOfVol[k] = m.Xi[i] * ((m.H.A+m.H.B*u)*hOwn*hDecay[k] + m.H.D)
			if m.Polynomial != nil {
				vol[k] = m.K[i] * m.GAt(u)
			}
		}
	}
}

// probeSwap writes one swap's three rows of atProbes.
func (p *projection) probeSwap(joint dense.Matrix, first int, weights []float64, row int) {
	n, firstVol := len(weights), joint.Rows/2+first
	p.x.Resize(n, probeCount)
	p.y.Resize(n, probeCount)
	for j, w := range weights {
		x := probeRow(&p.x, j)
		for k, vol := range probeRow(&p.vol, j) {
			x[k] = w * vol
		}
	}
	p.product.Mul(joint.View(first, first, n, n), p.x)
	q := columnDots(&p.x, &p.product)
	for i := range p.y.Data { // y times q
		p.y.Data[i] = p.volOfVol.Data[i] * p.x.Data[i] * p.product.Data[i]
	}
	p.product.Mul(joint.View(firstVol, firstVol, n, n), p.y)
	variance := columnDots(&p.y, &p.product)
	p.product.Mul(joint.View(first, firstVol, n, n), p.y)
	covariance := columnDots(&p.x, &p.product)
	for k := range q {
		variance[k] /= q[k] * q[k]
		covariance[k] /= q[k]
	}
	*probeRow(&p.atProbes, row), *probeRow(&p.atProbes, row+1), *probeRow(&p.atProbes, row+2) = q, variance, covariance
}

func columnDots(a, b *dense.Matrix) (sums probed) {
	for k := 0; k < probeCount; k += 4 {
		var s0, s1, s2, s3 float64
		for at := k; at < len(a.Data); at += probeCount {
			x, y := (*[4]float64)(a.Data[at:]), (*[4]float64)(b.Data[at:])
			s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
		}
		sums[k], sums[k+1], sums[k+2], sums[k+3] = s0, s1, s2, s3
	}
	return sums
}

// project integrates over the periods before the expiry. With Q the whole variance and L(t) what is
// left of it at t, it needs the integrals of L m, L n, L^2 n and q times the square of m's integral.
func project(m *Model, periods int, q, variance, covariance []float64) SABR {
	at := func(values []float64, i int) *[gaussCount]float64 {
		return (*[gaussCount]float64)(values[i*gaussCount:])
	}
	total := 0.0
	for i := range periods {
		total += (m.Times[i+1] - m.Times[i]) * m.F[i] * m.F[i] * dot3(&gaussWeights, at(q, i))
	}
	var lm, ln, lln, qmm, drift float64
	left := total
	for i := range periods {
		step, f, e := m.Times[i+1]-m.Times[i], m.F[i], m.E[i]
		ff, ee, fe := step*f*f, step*e*e, step*f*e
		qs, ns, ms := at(q, i), at(variance, i), at(covariance, i)
		for k, weight := range &gaussWeights {
			l, sofar := left-ff*dot3(&gaussPartial[k], qs), drift+fe*dot3(&gaussPartial[k], ms)
			n := weight * ee * ns[k] * l
			lm, ln, lln, qmm = lm+weight*fe*ms[k]*l, ln+n, lln+n*l, qmm+weight*ff*qs[k]*sofar*sofar
		}
		left, drift = left-ff*dot3(&gaussWeights, qs), drift+fe*dot3(&gaussWeights, ms)
	}
	years, square := m.Times[periods], total*total
	b := 2 * lm / square
	g := (3*lln+9*qmm)/(square*total) - 3*b*b
	out := SABR{Alpha: math.Sqrt(total/years) * math.Exp((2*ln/square-g)*total/4), Nu: math.Sqrt(g * total / years)}
	if g > 0 {
		out.Rho = b / math.Sqrt(g)
	}
	return out
}
