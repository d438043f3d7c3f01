package smile

import (
	"errors"
	"math"

	"github.com/volstream/volstream/model/sabr"
)

var (
	errNoAlpha    = errors.New("no alpha gives the ATM vol")
	errTimeFactor = errors.New("the expansion's time factor is not positive, so it gives no vol")
)

// hagan is sabr's hagan_normal (Crispoldi, Wigger and Larkin 2015, eq. 5.16) at a fixed beta, with
// analytic derivatives and with all that depends on the strike alone taken out of the loop.
type hagan struct {
	haganLoop
	backbone, perMATM float64 // mean and perM at the money
	firstWhole        int     // the lowest strike whose weight has not faded
	prepared          bool
	direction         direction
}

func (h *hagan) prepare(o *objective, _ *sabr.Params) {
	if h.prepared && h.b == 1-o.at[betaAxis] {
		return
	}
	h.offset, h.market, h.weight, h.vol, h.residual = o.offset, o.market, o.weight, o.vol, o.residual
	h.prepared, h.forward, h.b = true, o.forward+o.shift, 1-o.at[betaAxis]
	h.forwardM = math.Sqrt(h.forward)
	if h.b != 0.5 {
		h.forwardM = math.Exp(h.b * math.Log(h.forward))
	}
	h.perMATM = 1 / h.forwardM
	h.backbone = h.forward * h.perMATM
	h.strikes()
	for h.firstWhole = 0; h.firstWhole < o.count && o.fade[h.firstWhole] < 1; {
		h.firstWhole++
	}
}

func (h *hagan) evaluate(o *objective) (float64, error) {
	p := &o.params
	o.setParams(p, &o.at)
	b, skew := 1-p.Beta, p.Rho*p.Nu
	c0, c1, c2 := 1+o.years*(2*p.Nu*p.Nu-3*skew*skew)*(1.0/24), o.years*skew*p.Beta/4, o.years*(b*b-1)*(1.0/24)
	if !(c0 > 0) {
		return 0, errTimeFactor
	}
	alpha, ok := smallestRoot(c0, c1*h.perMATM, c2*h.perMATM*h.perMATM, o.at[levelAxis]/h.backbone)
	if !ok {
		return 0, errNoAlpha
	}
	p.Alpha, h.factor[0], h.factor[1], h.factor[2] = alpha, c0, c1*alpha, c2*alpha*alpha
	h.alpha, h.zScale, h.rho, h.rhoBar2 = alpha, p.Nu/alpha, p.Rho, (1-p.Rho)*(1+p.Rho)
	squares := h.vols()
	// The time factor is concave in perM, so it fails first at an end.
	if h.firstWhole < o.count && !(o.vol[h.firstWhole] > 0 && o.vol[o.count-1] > 0) {
		return 0, errTimeFactor
	}
	return squares, nil
}

func (h *hagan) differentiate(o *objective) {
	p, m := &o.params, h.perMATM
	rhoSlope, nuSlope := o.slopes(p)
	factorATM := h.factor[0] + m*(h.factor[1]+m*h.factor[2])
	perGrowth := 1 / (h.factor[0] + m*(2*h.factor[1]+3*m*h.factor[2])) // of alpha times its factor
	o.alphaSlope[levelAxis] = factorATM * perGrowth / o.at[levelAxis]
	for _, axis := range o.free {
		var dRho, dLogNu, d0, d1 float64
		if axis != levelAxis {
			dRho, dLogNu = rhoSlope[axis], nuSlope[axis]/p.Nu
			dSkew := dRho*p.Nu + p.Rho*nuSlope[axis]
			d0 = o.years * p.Nu * (4*nuSlope[axis] - 6*p.Rho*dSkew) * (1.0 / 24)
			d1 = o.years * dSkew * p.Beta * p.Alpha / 4
			o.alphaSlope[axis] = -(d0 + m*d1) * perGrowth
		}
		dLogAlpha := o.alphaSlope[axis]
		d := &h.direction
		d.logAlpha, d.logZ, d.rho = dLogAlpha, dLogNu-dLogAlpha, dRho
		d.factor[0], d.factor[1], d.factor[2] = d0, d1+h.factor[1]*dLogAlpha, 2*h.factor[2]*dLogAlpha
		h.column(d, o.column[axis])
	}
}

// smallestRoot finds the least positive a with a (c0 + c1 a + c2 a^2) = target, for c0 > 0 >= c2.
// Such a cubic rises through a positive target at most once, so any root with a positive slope will do.
func smallestRoot(c0, c1, c2, target float64) (float64, bool) {
	// The start of the inverse series leaves one or two of Newton's steps to take.
	per := 1 / c0
	a := target * per
	if u, v := c1*per*a, c2*per*a*a; u*u-v < 0.1 {
		a *= 1 - u - v + (2*u+3*v)*(u+v) - (u+v)*(5*u*u+v*(16*u+12*v))
	}
	for range 20 {
		excess, slope := a*(c0+a*(c1+a*c2))-target, c0+a*(2*c1+3*a*c2)
		if !(slope > 0) {
			return bisectRoot(c0, c1, c2, target)
		}
		step := excess / slope
		a -= step
		if !(a > 0) {
			return bisectRoot(c0, c1, c2, target)
		}
		if math.Abs(step) <= 1e-7*a { // the error left is of the order of this squared
			return a, true
		}
	}
	return bisectRoot(c0, c1, c2, target)
}

// bisectRoot searches below the cubic's peak.
func bisectRoot(c0, c1, c2, target float64) (float64, bool) {
	reaches := func(a float64) bool { return a*(c0+a*(c1+a*c2)) >= target }
	low, high := 0.0, c0/(math.Sqrt(c1*c1-3*c0*c2)-c1)
	if math.IsInf(high, 1) { // no peak: the curve lies above its tangent at zero
		high = target / c0
	} else if !reaches(high) {
		return 0, false
	}
	for range 64 {
		if middle := (low + high) / 2; reaches(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, true
}
