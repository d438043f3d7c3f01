package swaprate

import (
	"math"
	"slices"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/dense"
	"github.com/volstream/volstream/model/lmm"
)

// Tangent holds the derivatives of Rebonato and White's sums at one model, by each forward's
// corrections and skew and by each time moment. With them a nearby model is priced, to first order,
// in a few microseconds: that is what makes a Jacobian cheap.
type Tangent struct {
	base   *Model
	swaps  *Swaps
	slopes []swapSlopes
	// bySkew is set when the skews enter the matrix by the implied form, which is the one differentiated.
	bySkew bool
}

type swapSlopes struct {
	sums     sums
	forwards []forwardSlopes
	// The sums are these coefficients times the moments.
	variance    products
	omega, skew [productCount]products
}

// forwardSlopes are half the sums' derivatives by one forward's parameters.
type forwardSlopes struct {
	logK sums // and by log xi, except that the variance does not depend on it
	skew sums
}

// Reset starts a tangent at a model, and reports whether its approximation has one. It is ready once
// Pricer.Differentiate has run for every part. The model must not change while the tangent is in use.
func (t *Tangent) Reset(m *Model, swaps *Swaps) bool {
	if m.Approximation != lmm.RebonatoWhite || m.Polynomial != nil {
		t.base = nil
		return false
	}
	t.base = m
	t.swaps = swaps
	t.bySkew = m.Correlation.Blocks[corr.Cross].Form.Name == corr.Implied && m.Correlation.Exact()
	t.slopes = resized(t.slopes, len(swaps.Spans))
	return true
}

// Parts is the number of calls to Pricer.Differentiate, which may run at once on separate pricers.
func (t *Tangent) Parts() int { return len(t.swaps.expiries) }

// Differentiate computes the parts of a tangent that next hands out, until it reports false.
func (p *Pricer) Differentiate(t *Tangent, joint *corr.Matrix, next func() (int, bool)) {
	p.pairs.begin(t.base, t.swaps)
	for index, ok := next(); ok; index, ok = next() {
		e := &t.swaps.expiries[index]
		p.pairs.fill(t.base, e, index)
		p.slopes.byForward(t, &p.pairs, joint, e)
		p.slopes.byMoment(t, &p.pairs, e)
	}
}

// slopeScratch is the scratch space of Differentiate.
type slopeScratch struct {
	running []forwardSlopes
	// weights holds, for each of the three sums, the lower triangle of what multiplies a pair's integral.
	weights                      [3]dense.Matrix
	weighed, transposed, segment dense.Matrix
}

func (s *slopeScratch) byForward(t *Tangent, pairs *pairIntegrals, joint *corr.Matrix, e *expiry) {
	s.running = resized(s.running, e.width)
	for i := range s.weights {
		s.weights[i].Resize(e.width, e.width)
		clear(s.weights[i].Data)
	}
	var total sums
	for i, k := 0, e.from; k < e.to; i++ {
		total.add(pairs.row(joint, e.first, i))
		s.addForward(pairs, joint, e.first, i, t.base.Skews[e.first:])
		for ; k < e.to && t.swaps.Spans[k].End == e.first+i+1; k++ {
			t.slopes[k].sums = total
			t.slopes[k].forwards = append(t.slopes[k].forwards[:0], s.running[:i+1]...)
		}
	}
}

// addForward brings forward i into the swap. Under the implied form the symmetric part of the cross
// block is rho_ij (R_i + R_j)/2, and the derivative of r_ij by R_i is (R_j rho_ij - R_i r_ij)/(1 - R_i^2).
// The skews' slopes are kept times that denominator.
func (s *slopeScratch) addForward(pairs *pairIntegrals, joint *corr.Matrix, first, i int, skews []float64) {
	rate, vol, cross, crossed := correlationRows(joint, first, i)
	plain, nested := pairs.plain.Row(i), pairs.nested.Row(i)
	byVariance, byOmega, bySkew := s.weights[0].Row(i), s.weights[1].Row(i), s.weights[2].Row(i)
	ri := skews[i]
	own := forwardSlopes{logK: sums{plain[i], nested[i], nested[i] * cross[i]}, skew: sums{skew: nested[i] * (1 - ri*ri) / 2}}
	byVariance[i], byOmega[i], bySkew[i] = 1, 1, cross[i]
	for j, rho := range rate[:i] {
		other, rj, r, mean := &s.running[j], skews[j], vol[j], (cross[j]+crossed[j])/2
		byVariance[j], byOmega[j], bySkew[j] = 2*rho, 2*rho*r, 2*rho*r*mean
		bare := rho * nested[j]
		pair := sums{rho * plain[j], bare * r, bare * r * mean}
		own.logK.add(pair)
		other.logK.add(pair)
		byOwn, byOther, half := bare*(rj*rho-ri*r), bare*(ri*rho-rj*r), pair.omega*rho/2
		own.skew.omega += byOwn
		own.skew.skew += byOwn*mean + half*(1-ri*ri)
		other.skew.omega += byOther
		other.skew.skew += byOther*mean + half*(1-rj*rj)
	}
	s.running[i] = own
}

func (s *slopeScratch) byMoment(t *Tangent, pairs *pairIntegrals, e *expiry) {
	var variance products
	s.eachSwap(t, e, s.weights[0], pairs.gTerms, func(slopes *swapSlopes, added []float64) {
		for i, v := range added {
			variance[productOf[i/termCount][i%termCount]] += v
		}
		slopes.variance = variance
	})
	var omega, skew [productCount]products
	fold := func(sum *[productCount]products, added []float64) [productCount]products {
		for i, v := range added {
			sum[nestedPlaces[i].g][nestedPlaces[i].h] += v
		}
		return *sum
	}
	s.eachSwap(t, e, s.weights[1], pairs.bothTerms, func(slopes *swapSlopes, added []float64) {
		slopes.omega = fold(&omega, added)
	})
	s.eachSwap(t, e, s.weights[2], pairs.bothTerms, func(slopes *swapSlopes, added []float64) {
		slopes.skew = fold(&skew, added)
	})
}

// eachSwap passes on what each swap's extra forwards add to terms' * weights * terms.
func (s *slopeScratch) eachSwap(t *Tangent, e *expiry, weights, terms dense.Matrix, use func(*swapSlopes, []float64)) {
	s.weighed.Mul(weights, terms)
	s.transposed.Transpose(terms)
	done := 0
	for k := e.from; k < e.to; k++ {
		extra := t.swaps.Spans[k].End - e.first - done
		s.segment.Mul(s.transposed.View(0, done, terms.Cols, extra), s.weighed.View(done, 0, extra, terms.Cols))
		use(&t.slopes[k], s.segment.Data)
		done += extra
	}
}

// PriceNear is Price to first order, for a model close to the tangent's and on the same grid. It
// reports false, and does nothing, if they differ in a way that the tangent does not cover.
func (p *Pricer) PriceNear(t *Tangent, m *Model, out []SABR) bool {
	base := t.base
	if base == nil || m.G.C != base.G.C || m.H.C != base.H.C || !m.Correlation.Equal(base.Correlation) ||
		!t.bySkew && !slices.Equal(m.Skews, base.Skews) {
		return false
	}
	timed := m.G != base.G || m.H != base.H || !slices.Equal(m.F, base.F) || !slices.Equal(m.E, base.E)
	if timed {
		p.pairs.timeline.update(m, t.swaps)
	}
	from, to := p.forwardMoves(base, m)
	for index := range t.swaps.expiries {
		e := &t.swaps.expiries[index]
		for k := e.from; k < e.to; k++ {
			slopes := &t.slopes[k]
			total := slopes.sums
			if timed {
				total = slopes.at(&p.pairs.timeline.expiries[index])
			}
			for i := max(from, e.first); i < min(to, t.swaps.Spans[k].End); i++ {
				f, move := &slopes.forwards[i-e.first], &p.moves[i]
				total.variance += move.k * f.logK.variance
				total.omega += move.kXi*f.logK.omega + move.skew*f.skew.omega
				total.skew += move.kXi*f.logK.skew + move.skew*f.skew.skew
			}
			out[k] = total.sabr(t.swaps.scales[k], m.Times[e.first])
		}
	}
	return true
}

// forwardMove holds the factors on a forward's slopes.
type forwardMove struct{ k, kXi, skew float64 }

// forwardMoves fills p.moves, and returns the range of forwards that differ.
func (p *Pricer) forwardMoves(base, m *Model) (from, to int) {
	p.moves = resized(p.moves, m.Len())
	from = math.MaxInt
	for i, skew := range base.Skews {
		p.moves[i] = forwardMove{}
		if m.K[i] != base.K[i] || m.Xi[i] != base.Xi[i] || m.Skews[i] != skew {
			k, xi := m.K[i]/base.K[i]-1, m.Xi[i]/base.Xi[i]-1
			p.moves[i] = forwardMove{2 * k, 2 * (k + xi), 2 * (m.Skews[i] - skew) / (1 - skew*skew)}
			from, to = min(from, i), i+1
		}
	}
	return from, to
}

func (s *swapSlopes) at(m *moments) sums {
	var variance, omega, skew float64
	for p := range productCount {
		variance += s.variance[p] * m.g[p]
		omega += s.omega[p].dot(&m.nested[p])
		skew += s.skew[p].dot(&m.nested[p])
	}
	return sums{variance, omega, skew}
}
