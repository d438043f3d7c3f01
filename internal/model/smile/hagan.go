package smile

import (
	"errors"
	"math"

	"github.com/volstream/volstream/internal/model/sabr"
)

var (
	errNoAlpha    = errors.New("no alpha gives the ATM vol")
	errTimeFactor = errors.New("the expansion's time factor is not positive, so it gives no vol")
)

// hagan is sabr's hagan_normal at a fixed beta, with analytic derivatives and with all that depends
// on the strike alone taken out of the loop:
//
//	vol = alpha mean z/x(z) (1 + T (... + ... perM + ... perM^2)),  z = distance nu/alpha
type hagan struct {
	mean     []float64 // (F K)^(beta/2) P(l)/P(b l), the mean of C between forward and strike
	distance []float64 // M l
	perM     []float64 // (F K)^(-b/2)

	// The derivatives of the vol by ln z, by rho through x(z) alone, and by the time factor.
	byLogZ, byRho, byFactor []float64

	backbone, perMATM float64 // mean and perM at the money
	factor            [3]float64
}

func (h *hagan) prepare(o *objective, _ *sabr.Params) {
	if n := o.count; n != len(h.mean) {
		for _, values := range []*[]float64{&h.mean, &h.distance, &h.perM, &h.byLogZ, &h.byRho, &h.byFactor} {
			*values = sized(*values, n)
		}
	}
	forward, beta := o.forward+o.shift, o.at[betaAxis]
	h.backbone = math.Pow(forward, beta)
	h.perMATM = h.backbone / forward
	for k, offset := range o.offset {
		strike := forward + offset
		l, root := math.Log1p(-offset/strike), math.Sqrt(forward*strike)
		if math.Abs(l) < 1e-30 {
			l = 1e-30
		}
		m := math.Pow(root, 1-beta)
		p := func(y float64) float64 { return 1 + y*y*(1.0/24+y*y/1920) }
		h.mean[k], h.distance[k], h.perM[k] = root/m*p(l)/p((1-beta)*l), m*l, 1/m
	}
}

func (h *hagan) evaluate(o *objective) error {
	p := o.frame.params(&o.at)
	b, skew := 1-p.Beta, p.Rho*p.Nu
	c0, c1, c2 := 1+o.years*(2*p.Nu*p.Nu-3*skew*skew)*(1.0/24), o.years*skew*p.Beta/4, o.years*(b*b-1)*(1.0/24)
	alpha, ok := smallestRoot(c0, c1*h.perMATM, c2*h.perMATM*h.perMATM, o.at[levelAxis]/h.backbone)
	if !ok {
		return errNoAlpha
	}
	p.Alpha = alpha
	o.params, h.factor = p, [3]float64{c0, c1 * alpha, c2 * alpha * alpha}
	for k := range o.vol {
		z := h.distance[k] * p.Nu / alpha
		d := math.Sqrt((z-p.Rho)*(z-p.Rho) + (1-p.Rho)*(1+p.Rho))
		a := math.Abs(z)
		ratio := a / math.Log1p(2*a/(1+d-a))
		h.byFactor[k] = alpha * h.mean[k] * ratio
		vol := h.byFactor[k] * (h.factor[0] + h.perM[k]*(h.factor[1]+h.perM[k]*h.factor[2]))
		o.vol[k], h.byLogZ[k], h.byRho[k] = vol, vol*(1-ratio/d), -vol*ratio*z/(d*(d+1-p.Rho*z))
	}
	for k, vol := range o.vol {
		if !(vol > 0) && o.fade[k] == 1 {
			return errTimeFactor
		}
	}
	return nil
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
		d1 += h.factor[1] * dLogAlpha
		d2 := 2 * h.factor[2] * dLogAlpha
		for k := range o.vol {
			o.column[axis][k] = o.vol[k]*dLogAlpha + h.byLogZ[k]*(dLogNu-dLogAlpha) + h.byRho[k]*dRho +
				h.byFactor[k]*(d0+h.perM[k]*(d1+h.perM[k]*d2))
		}
	}
}

// smallestRoot finds the least positive a with a (c0 + c1 a + c2 a^2) = target, for c2 <= 0. Such a
// cubic rises through a positive target at most once, so any root with a positive slope is the one.
func smallestRoot(c0, c1, c2, target float64) (float64, bool) {
	if !(c0 > 0) {
		return 0, false
	}
	a := target / c0
	for range 100 {
		excess, slope := a*(c0+a*(c1+a*c2))-target, c0+a*(2*c1+3*a*c2)
		if !(slope > 0) {
			if c1 <= 0 {
				return 0, false // concave, so Newton's steps never overshoot: the peak is too low
			}
			return bisectRoot(c0, c1, c2, target)
		}
		step := excess / slope
		if a -= step; !(a > 0) {
			return bisectRoot(c0, c1, c2, target)
		}
		if math.Abs(step) <= 1e-8*a { // the error left is of the order of this squared
			return a, true
		}
	}
	return 0, false
}

// bisectRoot searches below the cubic's peak.
func bisectRoot(c0, c1, c2, target float64) (float64, bool) {
	reaches := func(a float64) bool { return a*(c0+a*(c1+a*c2)) >= target }
	low, high := 0.0, (c1+math.Sqrt(c1*c1-3*c0*c2))/(-3*c2)
	if !reaches(high) {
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
