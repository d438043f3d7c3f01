package smile

import (
	"math"

	"github.com/volstream/volstream/model/sabr"
)

// The fit does not move alpha, rho and nu, but coordinates in which a smile is nearly linear. It
// then needs few steps, has no blind spot at nu = 0, and its bounds form a box.
const (
	skewAxis      = iota // rho nu
	curvatureAxis        // nu^2 (1 - (rho/maxRho)^2), or nu^2 when rho is fixed
	levelAxis            // the ATM normal vol, from which alpha follows
	betaAxis             // or gamma, in a fit that moves gamma
	axisCount
)

const (
	maxRho = 0.999
	minNu  = 1e-4
)

// point is a value for each axis.
type point [axisCount]float64

// frame says what the coordinates of one fit mean.
type frame struct {
	forward, years float64
	shift          float64
	rhoFixed       bool
	rho            float64 // when fixed
	tiedP          bool    // whether the mixture's weight follows from beta and rho
	movesGamma     bool
	// given holds the parameters that have no axis.
	given sabr.Params
}

func (f *frame) beta(at *point) float64 {
	if f.movesGamma {
		return f.given.Beta
	}
	return at[betaAxis]
}

// exponent chooses the one of the two that the last axis holds.
func (f *frame) exponent(beta, gamma float64) float64 {
	if f.movesGamma {
		return gamma
	}
	return beta
}

// setParams sets the parameters at a point, all but alpha.
func (f *frame) setParams(p *sabr.Params, at *point) {
	p.Beta, p.Rho, p.Shift = at[betaAxis], f.rho, f.shift
	p.P, p.Gamma, p.NuRatio = f.given.P, f.given.Gamma, f.given.NuRatio
	if f.movesGamma {
		p.Beta, p.Gamma = f.given.Beta, at[betaAxis]
	}
	if f.rhoFixed {
		p.Nu = math.Sqrt(at[curvatureAxis])
	} else {
		skew := at[skewAxis]
		p.Nu = math.Sqrt(at[curvatureAxis] + skew*skew*(1/(maxRho*maxRho)))
		p.Rho = skew / p.Nu
	}
	if f.tiedP {
		p.P = sabr.MixtureWeight(p.Beta, p.Rho)
	}
}

// place sets the skew and the curvature of a point.
func (f *frame) place(at *point, rho, nu float64) {
	if f.rhoFixed {
		at[skewAxis], at[curvatureAxis] = 0, nu*nu
		return
	}
	at[skewAxis], at[curvatureAxis] = rho*nu, nu*nu*max(1-rho*rho*(1/(maxRho*maxRho)), 0)
}

// slopes gives the derivatives of rho and nu along the skew axis and along the curvature axis.
func (f *frame) slopes(p *sabr.Params) (rho, nu [2]float64) {
	perNu := 1 / p.Nu
	nu[curvatureAxis] = perNu / 2
	if !f.rhoFixed {
		nu[skewAxis] = p.Rho * (1 / (maxRho * maxRho))
		rho[skewAxis] = (1 - p.Rho*nu[skewAxis]) * perNu
		rho[curvatureAxis] = -p.Rho * nu[curvatureAxis] * perNu
	}
	return rho, nu
}

// typicalNu is the size of nu in swaption markets: about 1.3 at a month, 0.45 at a year and 0.3 beyond five.
func (f *frame) typicalNu() float64 { return math.Sqrt(f.typicalVariance()) }

func (f *frame) typicalVariance() float64 { return 0.08 + 0.13/f.years }

// matrix is a symmetric matrix over the free axes of a fit.
type matrix [axisCount]point

// singular is the least determinant of a matrix, relative to the product of its diagonal, that is
// not put down to rounding.
const singular = 1e-12

// invert inverts the leading n rows and columns, and reports whether they are positive definite.
// The rest of the result is zero.
func (m *matrix) invert(n int, inverse *matrix) bool {
	*inverse = matrix{}
	a, b, c, d, e, f := m[0][0], m[0][1], m[0][2], m[1][1], m[1][2], m[2][2]
	switch n {
	case 2:
		det := a*d - b*b
		per := 1 / det
		inverse[0][0], inverse[0][1], inverse[1][0], inverse[1][1] = d*per, -b*per, -b*per, a*per
		return det > singular*a*d
	case 3:
		aa, ab, ac := d*f-e*e, c*e-b*f, b*e-c*d
		det := a*aa + b*ab + c*ac
		per := 1 / det
		inverse[0][0], inverse[1][1], inverse[2][2] = aa*per, (a*f-c*c)*per, (a*d-b*b)*per
		inverse[0][1], inverse[0][2], inverse[1][2] = ab*per, ac*per, (b*c-a*e)*per
		inverse[1][0], inverse[2][0], inverse[2][1] = inverse[0][1], inverse[0][2], inverse[1][2]
		return det > singular*a*d*f
	}
	return m.eliminate(n, inverse)
}

// eliminate is invert for any size, by Gauss-Jordan elimination.
func (m *matrix) eliminate(n int, inverse *matrix) bool {
	for i := range n {
		copy(inverse[i][:n], m[i][:n])
	}
	for k := range n {
		pivot := inverse[k][k]
		if !(pivot > singular*m[k][k]) {
			return false
		}
		inverse[k][k] = 1
		for j := range n {
			inverse[k][j] /= pivot
		}
		for i := range n {
			if factor := inverse[i][k]; i != k {
				inverse[i][k] = 0
				for j := range n {
					inverse[i][j] -= factor * inverse[k][j]
				}
			}
		}
	}
	return true
}

// times multiplies the leading n rows by v.
func (m *matrix) times(v *point, n int) (product point) {
	for i := range n {
		product[i] = v.dot(&m[i], n)
	}
	return product
}

// form is v'Mv over the leading n rows.
func (m *matrix) form(v *point, n int) (sum float64) {
	for i := range n {
		sum += v[i] * v.dot(&m[i], n)
	}
	return sum
}

func (p *point) dot(q *point, n int) (sum float64) {
	for i, v := range p[:n] {
		sum += v * q[i]
	}
	return sum
}

// smoothstep rises from 0 at x <= 0 to 1 at x >= 1, with two continuous derivatives.
func smoothstep(x float64) float64 {
	switch {
	case !(x > 0):
		return 0
	case x >= 1:
		return 1
	}
	return x * x * x * (10 + x*(6*x-15))
}
