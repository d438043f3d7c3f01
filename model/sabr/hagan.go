package sabr

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/option"
)

// haganLognormal is the Black vol of Hagan, Kumar, Lesniewski and Woodward, "Managing smile risk"
// (2002), eq. 2.17a.
func haganLognormal(p Params, o option.European) (float64, error) {
	gap, logMoneyness, mean := haganTerms(p, o)
	z := p.Nu / p.Alpha * mean * logMoneyness // eq. 2.17b
	level := p.Alpha / (mean * shcSeries(gap*logMoneyness))
	return level * zOverX(z, p.Rho) * timeFactor(p, o.Years, mean, gap*gap), nil
}

// haganNormal is the normal vol of the same paper, as in Crispoldi, Wigger and Larkin (2015), eq. 5.16.
func haganNormal(p Params, o option.European) (float64, error) {
	gap, logMoneyness, mean := haganTerms(p, o)
	z := p.Nu / p.Alpha * mean * logMoneyness
	level := p.Alpha * math.Sqrt(o.Forward*o.Strike) / mean * shcSeries(logMoneyness) / shcSeries(gap*logMoneyness)
	return level * zOverX(z, p.Rho) * timeFactor(p, o.Years, mean, gap*gap-1), nil
}

// obloj is the Black vol of Obłój, "Fine-tune your smile" (2008), whose short-expiry wings are exact.
func obloj(p Params, o option.European) (float64, error) {
	gap, logMoneyness, mean := haganTerms(p, o)
	exactMean := mean * quick.Shc(gap*logMoneyness/2)
	z := p.Nu / p.Alpha * exactMean * logMoneyness
	return p.Alpha / exactMean * zOverX(z, p.Rho) * timeFactor(p, o.Years, mean, gap*gap), nil
}

// haganNormalBeta0 is the normal vol for C(F) = 1, which needs no level and no shift.
func haganNormalBeta0(p Params, o option.European) (float64, error) {
	z := p.Nu * (o.Forward - o.Strike) / p.Alpha
	return p.Alpha * zOverX(z, p.Rho) * (1 + o.Years*volOfVolTerm(p)), nil
}

// haganTerms returns 1 - beta, ln(F/K) and (F K)^((1 - beta)/2).
func haganTerms(p Params, o option.European) (gap, logMoneyness, mean float64) {
	gap = 1 - p.Beta
	if p.Beta == 0.5 { // the usual choice, and much cheaper than a power
		return gap, o.LogMoneyness(), math.Sqrt(math.Sqrt(o.Forward * o.Strike))
	}
	return gap, o.LogMoneyness(), quick.Power(o.Forward*o.Strike, gap/2)
}

// timeFactor is the last bracket of Hagan et al., eq. 2.17a.
func timeFactor(p Params, years, mean, curvature float64) float64 {
	a := p.Alpha / mean
	return 1 + years*(curvature*a*a/24+p.Rho*p.Beta*p.Nu*a/4+volOfVolTerm(p))
}

func volOfVolTerm(p Params) float64 { return (2 - 3*p.Rho*p.Rho) * p.Nu * p.Nu / 24 }

// haganX is x(z) = ln((sqrt(1 - 2 rho z + z^2) + z - rho)/(1 - rho)) of Hagan et al., eq. 2.17c, in a
// form that never cancels.
func haganX(z, rho float64) float64 {
	if z < 0 {
		return -haganX(-z, -rho)
	}
	gap, rhoBar2 := z-rho, (1-rho)*(1+rho)
	d := math.Sqrt(gap*gap + rhoBar2)
	sum := d + gap
	if gap < 0 {
		sum = rhoBar2 / (d - gap)
	}
	return math.Log1p(z * (1 + sum/(1-rho)) / (d + 1))
}

func zOverX(z, rho float64) float64 {
	if math.Abs(z) < negligible {
		return 1
	}
	return z / haganX(z, rho)
}

// negligible is too small to change a sum with 1.
const negligible = 1e-17

// shcSeries is shc(y/2) as Hagan truncates it.
func shcSeries(y float64) float64 { return 1 + y*y*(1.0/24+y*y/1920) }
