package sabr

import "math"

// Domain says which parameters a model reads, and where it is defined.
type Domain struct {
	// MaxBeta is the highest beta that a fit should try; the lowest is 0. A model whose MaxBeta is
	// 0 is normal, and ignores beta.
	MaxBeta float64
	// MaxGamma is the highest gamma that a fit should try; the lowest is 0. Only ZABR has one.
	MaxGamma float64
	// MinNu is the lowest nu that a fit should try. If it is 0, the model takes a nu of 0.
	MinNu float64
	// UsesShift is true when the shift enters the dynamics. Forward and strike must then lie above
	// minus the shift. The other models take any sign.
	UsesShift bool
	// UsesRho is false when rho must be 0.
	UsesRho bool
	// UsesP is true for the mixtures, and UsesNuRatio for the full one.
	UsesP, UsesNuRatio bool
	// Absorbing is true when the forward stops for good at minus the shift.
	Absorbing bool
	// Integral is true for the models that price by quadrature or on a grid, at some fifty times the cost.
	Integral bool
	// Grid is true when one solve prices every strike. The latest solves are remembered, so that only
	// the first strike of a smile is slow.
	Grid bool
	// ArbitrageFree is true when the density is never negative.
	ArbitrageFree bool
}

const (
	maxFreeBeta      = 0.49
	maxAbsorbingBeta = 0.95
	maxZABRGamma     = 1.5 // above it the equation of the local vol fails at some rho
	minIntegralNu    = 1e-4
)

var (
	shiftedDomain   = Domain{MaxBeta: 1, UsesShift: true, UsesRho: true}
	normalDomain    = Domain{UsesRho: true}
	freeDomain      = Domain{MaxBeta: maxFreeBeta, UsesRho: true}
	absorbingDomain = Domain{MaxBeta: maxAbsorbingBeta, UsesShift: true, UsesRho: true, Absorbing: true}
	mixtureDomain   = Domain{MaxBeta: maxFreeBeta, UsesRho: true, UsesP: true}

	fullMixtureDomain = Domain{MaxBeta: maxFreeBeta, UsesRho: true, UsesP: true, UsesNuRatio: true}
	gridDomain        = Domain{
		MaxBeta: 1, UsesShift: true, UsesRho: true, Absorbing: true, Integral: true, Grid: true, ArbitrageFree: true,
	}
	zabrDomain = gridDomain.withGamma()
)

func (d Domain) integral() Domain {
	d.Integral = true
	d.MinNu = minIntegralNu
	return d
}

func (d Domain) exact() Domain {
	d.ArbitrageFree = true
	return d.integral()
}

func (d Domain) uncorrelated() Domain {
	d.UsesRho = false
	return d
}

func (d Domain) withGamma() Domain {
	d.MaxGamma = maxZABRGamma
	return d
}

// LowestStrike is the bound that a strike must exceed to have a vol: minus the shift, or -Inf.
func (d Domain) LowestStrike(shift float64) float64 {
	if d.UsesShift {
		return -shift
	}
	return math.Inf(-1)
}

// Backbone is C(F): an alpha of vol/Backbone gives about that normal vol at the money.
func (d Domain) Backbone(p Params, forward float64) float64 {
	if d.MaxBeta == 0 {
		return 1
	}
	if d.UsesShift {
		forward += p.Shift
	}
	return math.Pow(math.Abs(forward), p.Beta)
}

// Check says whether the inputs that do not depend on the strike lie in the domain.
func (d Domain) Check(p Params, forward, years float64) error {
	switch {
	case !(p.Alpha > 0 && finite(p.Alpha)):
		return errAlpha
	case !(math.Abs(p.Rho) < 1):
		return errRho
	case !d.UsesRho && p.Rho != 0:
		return errRhoNotZero
	case !(p.Nu >= 0 && finite(p.Nu)):
		return errNu
	case d.MinNu > 0 && p.Nu == 0:
		return errNuZero
	case !finite(p.Shift):
		return errShift
	case d.UsesP && !(0 <= p.P && p.P <= 1):
		return errWeight
	case d.UsesNuRatio && !(p.NuRatio > 0 && finite(p.NuRatio)):
		return errNuRatio
	case d.MaxGamma > 0 && !(0 <= p.Gamma && p.Gamma < 2):
		return errGamma
	case !(years > 0 && finite(years)):
		return errYears
	case !finite(forward):
		return errForwardNotFinite
	case d.UsesShift && forward+p.Shift <= 0:
		return errForwardBelowShift
	}
	return d.checkBeta(p.Beta)
}

// checkBeta applies the mathematical limits, which are open and so lie a little beyond MaxBeta.
func (d Domain) checkBeta(beta float64) error {
	switch {
	case d.MaxBeta == 0:
	case d.Absorbing && d.MaxBeta < 1 && !(0 <= beta && beta < 1):
		return errBetaBelowOne
	case !d.UsesShift && !(0 <= beta && beta < 0.5):
		return errBetaFree
	case !(0 <= beta && beta <= 1):
		return errBetaToOne
	}
	return nil
}
