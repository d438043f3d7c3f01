package smile

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/sabr"
)

// backboneRate is the rate whose power beta is about the mean of C between the forward and a strike.
// A free boundary is blurred by the distance that rates diffuse.
func backboneRate(o *objective, d sabr.Domain, offset float64) float64 {
	if d.UsesShift {
		return o.forward + o.shift + offset/2
	}
	return math.Hypot(o.forward+offset/2, 0.3*o.at[levelAxis]*math.Sqrt(o.years))
}

// guess reads rho and nu off the quotes. To leading order every SABR model has
//
//	z = sinh x - rho (cosh x - 1),  x = nu (F - K)/vol,  z/x = vol C(F)/(ATM mean C),
//
// which is a regression on rho nu and nu^2 once the higher powers of x are known from a first pass.
func (f *Fitter) guess() (rho, nu float64) {
	o := &f.objective
	level, beta := o.at[levelAxis], o.beta(&o.at)
	perRate := 1 / backboneRate(o, f.domain, 0)
	for k, offset := range o.offset {
		mean := 1.0
		if h := &f.expansion; h.variant == haganNormal {
			mean = h.mean[k] / h.atm.Mean
		} else if beta > 0 {
			mean = quick.Power(backboneRate(o, f.domain, offset)*perRate, beta)
		}
		f.excess[k] = o.market[k]/(level*mean) - 1
	}
	var skew, variance float64
	for range 2 {
		skew, variance = regress(o, f.excess, variance)
	}
	typical := o.typicalNu()
	nu = math.Sqrt(max(variance, 1.1*skew*skew, 0.01*typical*typical))
	rho = skew / nu
	// The time factor lowers alpha, which steepens the smile as a higher nu would.
	if lift := o.years * (2 - 3*rho*rho) * nu * nu / 24; lift > 0 {
		nu /= math.Cbrt(1 + 3*lift/(1+math.Sqrt(lift)))
	}
	return rho, nu
}

// regress fits rho nu and nu^2 to the excess of z/x over 1, given an earlier estimate of nu^2.
func regress(o *objective, excess []float64, earlier float64) (skew, variance float64) {
	const ridge = 1e-8 // keeps one or two strikes solvable
	aa, bb := ridge*o.years, ridge*o.years*o.years
	var ab, ay, by float64
	for k, y := range excess {
		chi := o.offset[k] / o.market[k]
		x2 := min(max(earlier, 0)*chi*chi, 16)
		a, b := chi/2*(1+x2*(1.0/12+x2*(1.0/360))), chi*chi*(1.0/6)*(1+x2*(1.0/20+x2*(1.0/840)))
		w := o.weight[k]
		aa, ab, bb, ay, by = aa+w*a*a, ab+w*a*b, bb+w*b*b, ay+w*a*y, by+w*b*y
	}
	det := aa*bb - ab*ab
	skew, variance = (ay*bb-by*ab)/det, (by*aa-ay*ab)/det
	if !(variance > skew*skew) { // too little curvature for any rho
		return ay / aa, 0
	}
	return skew, variance
}
