package sabr

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/option"
)

// absorbingZero is the exact price for C(F) = F^beta, absorbed at zero, with no correlation:
// Antonov, Konikov and Spector, "SABR spreads its wings" (2013). It is eq. 3.18 of Jamjam (2016), with
// the factor nu that its limits lack.
func absorbingZero(p Params, o option.European) (float64, error) {
	return uncorrelated(p, o, true)
}

// freeZero is the exact price for C(F) = |F|^beta with no correlation: Antonov, Konikov and
// Spector, "The free boundary SABR" (2015). It holds at a zero forward or strike too. It is eq. 5.13 to
// 5.15 of Jamjam (2016), with a prefactor of 1/pi, and with cosh s dividing the whole integrand.
func freeZero(p Params, o option.European) (float64, error) {
	p, o = reflected(p, o)
	return uncorrelated(p, o, false)
}

// reflected uses the free boundary's symmetry to make the forward not negative.
func reflected(p Params, o option.European) (Params, option.European) {
	if o.Forward < 0 {
		o.Forward, o.Strike, p.Rho = -o.Forward, -o.Strike, -p.Rho
	}
	return p, o
}

// boundaryPrice holds the terms of both exact prices. Distances are in q = |F|^b/b with
// b = 1 - beta, the variable that diffuses evenly.
type boundaryPrice struct {
	kernel
	absorbing bool
	b, eta    float64
	product   float64 // forward times strike
	volScale  float64 // alpha/nu
	deviation float64 // alpha sqrt(T)

	direct, mirrored, mean float64 // |q - q0|, q + q0 and 2 sqrt(q q0)
	base                   float64 // the least s that contributes
}

// uncorrelated returns the logarithm of the time value.
func uncorrelated(p Params, o option.European, absorbing bool) (float64, error) {
	t := p.Nu * p.Nu * o.Years
	if t > maxVolVariance {
		return 0, errVolVariance
	}
	b := 1 - p.Beta
	q0, q := quick.Power(math.Abs(o.Forward), b)/b, quick.Power(math.Abs(o.Strike), b)/b
	x := boundaryPrice{
		absorbing: absorbing, b: b, eta: 1 / (2 * b), product: o.Forward * o.Strike,
		volScale: p.Alpha / p.Nu, deviation: p.Alpha * math.Sqrt(o.Years),
		direct: math.Abs(q - q0), mirrored: q + q0, mean: 2 * math.Sqrt(q*q0),
	}
	x.at(t)
	far := asinh(x.mirrored / x.volScale)
	x.base = far
	if x.product > 0 {
		x.base = asinh(x.direct / x.volScale)
	}
	const unreachable = 40 // the exponent beyond which paths that touch zero change no digit
	touchesZero := (far-x.base)*(far+x.base)/(2*t) < unreachable+2*far
	sum := boundaryLadder.integrate(t, func(r *rule) (sum float64) {
		if x.product > 0 {
			sum = x.directIntegral(r)
		}
		if touchesZero {
			sum += math.Sin(x.eta*math.Pi) * x.mirroredIntegral(r, far)
		}
		return sum
	})
	return quick.Log(sum/math.Pi) - x.base*x.base/(2*t), nil
}

// directIntegral runs over the angle phi, from the direct distance to the mirrored one.
func (x *boundaryPrice) directIntegral(r *rule) float64 {
	var a, b column
	scale := max(2*x.direct/x.mean, 0.001*min(1, x.deviation/x.mean))
	top := 2 * math.Asin(min(1, x.cutOff(x.direct, x.base, 0.5)/x.mean))
	points, weights := r.stretch(scale, top, &a, &b)
	for i, phi := range points {
		sin, cos := math.Sincos(phi / 2)
		weights[i] *= sin * cos * math.Sin(x.eta*phi)
		points[i] = x.direct*x.direct + x.mean*x.mean*sin*sin
	}
	return math.Sqrt(x.product) * x.mean * x.mean * x.sumKernel(points, weights)
}

// mirroredIntegral runs beyond the mirrored distance, whose s is far.
func (x *boundaryPrice) mirroredIntegral(r *rule, far float64) float64 {
	var a, b, levels column
	scale, growth := x.mean, 0.5
	if !x.absorbing {
		scale, growth = max(x.mean, 0.01*x.deviation), 2*x.eta-0.5
	}
	points, weights := r.stretch(scale, x.cutOff(x.mirrored, far, growth), &a, &b)
	for i, y := range points {
		levels[i] = quick.Log(x.b * (math.Sqrt(y*y+x.mean*x.mean) + y) / 2)
	}
	for i, y := range points {
		high := quick.Exp(2 * x.eta * levels[i])
		if low := x.product / high; x.absorbing {
			weights[i] *= 2 * y * low
		} else {
			weights[i] *= y * (high + low)
		}
		points[i] = x.mirrored*x.mirrored + y*y
	}
	return x.sumKernel(points, weights)
}

// cutOff is how far beyond a distance, whose s is s0, the integrand matters.
func (x *boundaryPrice) cutOff(distance, s0, growth float64) float64 {
	end := x.volScale * math.Sinh(tailEnd(x.t, s0, growth))
	return math.Sqrt((end - distance) * (end + distance))
}

// sumKernel adds up weight G(t, s)/(v cosh s) over squared distances v = (volScale sinh s)^2. It
// overwrites both slices.
func (x *boundaryPrice) sumKernel(points, weights []float64) (sum float64) {
	var sinhs column
	inverse := 1 / (x.volScale * x.volScale)
	for i, v := range points {
		sinh2 := v * inverse
		sinh, cosh := math.Sqrt(sinh2), math.Sqrt(1+sinh2)
		sinhs[i], points[i] = sinh, cosh
		weights[i] /= v * cosh
	}
	for i, cosh := range points {
		points[i] = asinhGiven(sinhs[i], cosh)
	}
	for i, s := range points {
		weights[i] *= math.Sqrt(sinhs[i] / s)
		points[i] = x.exponent(s, x.base)
	}
	for i, exponent := range points {
		sum += weights[i] * quick.Exp(exponent)
	}
	return sum
}
