package sabr

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/option"
)

// normalExact is the logarithm of the exact time value for C(F) = 1 with any correlation: Antonov,
// Konikov and Spector, "Mixing SABR models for negative rates" (2015).
func normalExact(p Params, o option.European) (float64, error) {
	t := p.Nu * p.Nu * o.Years
	if t > maxVolVariance {
		return 0, errVolVariance
	}
	var g kernel
	g.at(t)
	volScale := p.Alpha / p.Nu
	z := (o.Forward - o.Strike) / volScale
	k, s0, rhoBar2 := p.Rho-z, math.Abs(haganX(z, p.Rho)), (1-p.Rho)*(1+p.Rho)
	offset := p.Rho*k + math.Sqrt(k*k+rhoBar2)
	end, growth0 := tailEnd(t, s0, 0.5), math.Expm1(s0)

	// With s^2 = s0^2 + y^2 the square root at s0 becomes smooth. Its argument is factored, and
	// built from exp(s0) - 1 and exp(s - s0) - 1, so that nothing cancels.
	sum := normalLadder.integrate(t, func(r *rule) (sum float64) {
		var a, b, beyond column
		points, weights := r.stretch(max(s0, 0.001*math.Sqrt(t)), math.Sqrt((end-s0)*(end+s0)), &a, &b)
		for i, y := range points {
			s := math.Sqrt(s0*s0 + y*y)
			points[i], beyond[i] = s, expm1(y*y/(s+s0))
			weights[i] *= y / s
		}
		for i, s := range points {
			growth := growth0 + beyond[i]*(1+growth0) // exp(s) - 1
			decay := 1 / (1 + growth)
			sinh := growth * (1 + decay) / 2
			coshGap := beyond[i] * decay * (growth + growth0*(1+growth)) / 2 // cosh s - cosh s0
			weights[i] *= math.Sqrt(coshGap / (s * sinh) * (rhoBar2*(sinh+decay) + offset))
			points[i] = g.exponent(s, s0)
		}
		for i, exponent := range points {
			sum += weights[i] * quick.Exp(exponent)
		}
		return sum
	})
	return quick.Log(volScale/math.Pi*sum) - s0*s0/(2*t), nil
}

// expm1 is for x >= 0, and cheaper than math.Expm1.
func expm1(x float64) float64 {
	const seriesBelow = 0.01
	if x < seriesBelow {
		return x * (1 + x*(1.0/2+x*(1.0/6+x*(1.0/24+x*(1.0/120+x*(1.0/720))))))
	}
	return quick.Exp(x) - 1
}

// mixture weighs the uncorrelated free-boundary model against the correlated normal one, which is
// tied to it so that both have the same level: the same paper, reduced as in Jamjam (2016).
func mixture(p Params, o option.European) (float64, error) {
	p.NuRatio = 1
	return fullMixture(p, o)
}

// fullMixture frees the normal component's vol of vol, which makes the paper's six parameters.
func fullMixture(p Params, o option.European) (float64, error) {
	if o.Forward == 0 && p.Beta > 0 {
		return 0, errMixtureForward
	}
	free, normal := math.Inf(-1), math.Inf(-1)
	var err error
	if p.P > 0 {
		if free, err = freeZero(p, o); err != nil {
			return 0, err
		}
	}
	if p.P < 1 {
		if normal, err = normalExact(tiedNormal(p, o.Forward), o); err != nil {
			return 0, err
		}
	}
	larger := max(free, normal)
	return larger + quick.Log(p.P*quick.Exp(free-larger)+(1-p.P)*quick.Exp(normal-larger)), nil
}

// tiedNormal gives the parameters of the mixture's normal component.
func tiedNormal(p Params, forward float64) Params {
	return Params{Alpha: p.Alpha * math.Pow(math.Abs(forward), p.Beta), Rho: p.Rho, Nu: p.NuRatio * p.Nu / (1 - p.Beta)}
}
