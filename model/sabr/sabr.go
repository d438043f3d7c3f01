// Package sabr holds the smile formulas of the SABR model,
//
//	dF = a C(F) dW,  da = nu a dZ,  dW dZ = rho dt,  a(0) = alpha,
//
// with their sensitivities and densities. Rates are decimals; prices are undiscounted and per unit
// annuity. Start from [NewSmile]. Evaluating a formula allocates nothing, even when it fails.
package sabr

import (
	"fmt"
	"math"
	"strings"

	"github.com/volstream/volstream/model/option"
)

// Params are the parameters of one smile.
type Params struct {
	Alpha float64
	Beta  float64
	Rho   float64
	Nu    float64
	// Shift is added to the forward and the strike. In a model that has no shift it only defines
	// the Black vol.
	Shift float64
	// P is the weight of the mixture's free-boundary component: see MixtureWeight.
	P float64
	// Gamma is the exponent of the vol in ZABR, where da = nu alpha (a/alpha)^gamma dZ. SABR's is 1.
	Gamma float64
	// NuRatio multiplies the vol of vol of the full mixture's normal component, which is otherwise
	// Nu/(1 - Beta). At 1 the two mixtures are the same.
	NuRatio float64
}

// Model is a smile formula. Its methods take the forward and strike unshifted, and give a finite
// number or an error that wraps ErrParams, ErrForward, ErrStrike or ErrUndefined.
//
// No formula jumps where it changes its numerical method, so finite differences are safe anywhere.
type Model interface {
	Name() string
	Domain() Domain
	NormalVol(p Params, forward, strike, years float64) (float64, error)
	// BlackVol is quoted on the forward and the strike plus p.Shift.
	BlackVol(p Params, forward, strike, years float64) (float64, error)
	// TimeValue is the price of the call or the put, whichever is out of the money.
	TimeValue(p Params, forward, strike, years float64) (float64, error)

	// Only this package makes models, so that the interface can grow.
	sealed()
}

// Default names the model that markets use unless told otherwise. It is hagan_normal.
const Default = "hagan"

var formulas = []*formula{
	{Default, shiftedDomain, givesNormalVol, haganNormal},
	{"hagan_normal", shiftedDomain, givesNormalVol, haganNormal},
	{"hagan_lognormal", shiftedDomain, givesBlackVol, haganLognormal},
	{"obloj", shiftedDomain, givesBlackVol, obloj},
	{"hagan_normal_beta0", normalDomain, givesNormalVol, haganNormalBeta0},
	{"free_expansion", freeDomain, givesNormalVol, freeExpansion},
	{"free_expansion_bridged", freeDomain, givesNormalVol, freeExpansionBridged},
	{"absorbing_zero", absorbingDomain.exact().uncorrelated(), givesLogValue, absorbingZero},
	{"absorbing_map", absorbingDomain.integral(), givesLogValue, absorbingMap},
	freeZeroModel,
	{"free_map", freeDomain.integral(), givesLogValue, freeMap},
	normalExactModel,
	{"mixture", mixtureDomain.exact(), givesLogValue, mixture},
	{"mixture_full", fullMixtureDomain.exact(), givesLogValue, fullMixture},
	{"pde", gridDomain, givesLogValue, pdeGrids.logValue},
	{"zabr", zabrDomain, givesLogValue, zabrGrids.logValue},
}

// The mixture's components.
var (
	freeZeroModel    = &formula{"free_zero", freeDomain.exact().uncorrelated(), givesLogValue, freeZero}
	normalExactModel = &formula{"normal_exact", normalDomain.exact(), givesLogValue, normalExact}
)

// Lookup finds a model by name.
func Lookup(name string) (Model, error) {
	for _, f := range formulas {
		if f.name == name {
			return f, nil
		}
	}
	return nil, fmt.Errorf("unknown model %.40q: use one of %s", name, strings.Join(Names(), ", "))
}

// Names lists every name that Lookup knows.
func Names() []string {
	names := make([]string, len(formulas))
	for i, f := range formulas {
		names[i] = f.name
	}
	return names
}

// MixtureWeight is the usual P of the mixture: beta/(beta + |rho|), and 0 when both are zero.
func MixtureWeight(beta, rho float64) float64 {
	if beta == 0 {
		return 0
	}
	return beta / (beta + math.Abs(rho))
}

// output is the quantity that a formula gives by itself. The others are implied from it.
type output int

const (
	givesNormalVol output = iota
	givesBlackVol
	givesLogValue // the logarithm of the time value, as deep wings underflow
)

type formula struct {
	name   string
	domain Domain
	gives  output
	// evaluate gets inputs that lie in the domain, already shifted if the model has a shift.
	evaluate func(p Params, o option.European) (float64, error)
}

func (f *formula) Name() string   { return f.name }
func (f *formula) Domain() Domain { return f.domain }
func (f *formula) sealed()        {}

func (f *formula) NormalVol(p Params, forward, strike, years float64) (float64, error) {
	o := option.European{Forward: forward, Strike: strike, Years: years}
	value, err := f.native(p, o)
	switch {
	case err != nil:
		return 0, err
	case f.gives == givesBlackVol:
		return implied(o.Shifted(p.Shift).BlackToNormal(value))
	case f.gives == givesLogValue:
		return implied(o.NormalVolFromLog(value))
	}
	return value, nil
}

func (f *formula) BlackVol(p Params, forward, strike, years float64) (float64, error) {
	o := option.European{Forward: forward, Strike: strike, Years: years}
	value, err := f.native(p, o)
	switch {
	case err != nil:
		return 0, err
	case f.gives == givesNormalVol:
		return implied(o.Shifted(p.Shift).NormalToBlack(value))
	case f.gives == givesLogValue:
		return implied(o.Shifted(p.Shift).BlackVolFromLog(value))
	}
	return value, nil
}

func (f *formula) TimeValue(p Params, forward, strike, years float64) (float64, error) {
	o := option.European{Forward: forward, Strike: strike, Years: years}
	if f.domain.Absorbing && strike <= -p.Shift {
		// The forward never falls below this strike, so the put is worthless.
		return 0, f.domain.Check(p, forward, years)
	}
	value, err := f.native(p, o)
	switch {
	case err != nil:
		return 0, err
	case f.gives == givesNormalVol:
		value = o.BachelierValue(value)
	case f.gives == givesBlackVol:
		value = o.Shifted(p.Shift).BlackValue(value)
	default:
		value = math.Exp(value)
	}
	if !finite(value) {
		return 0, errOutOfRange
	}
	return value, nil
}

// native checks the inputs, evaluates the formula and checks what it gives.
func (f *formula) native(p Params, o option.European) (float64, error) {
	if err := f.domain.Check(p, o.Forward, o.Years); err != nil {
		return 0, err
	}
	if !finite(o.Strike) {
		return 0, errStrikeNotFinite
	}
	if f.domain.UsesShift {
		if o = o.Shifted(p.Shift); o.Strike <= 0 {
			return 0, errStrikeBelowShift
		}
	}
	value, err := f.evaluate(p, o)
	switch {
	case err != nil:
		return 0, err
	case !finite(value):
		return 0, errOutOfRange
	case f.gives != givesLogValue && value <= 0:
		return 0, errTimeFactor
	}
	return value, nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
