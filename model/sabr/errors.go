package sabr

import (
	"errors"

	"github.com/volstream/volstream/model/option"
)

// The classes of failure, for errors.Is. Each error's own text gives the exact cause.
var (
	// ErrParams is a parameter or an expiry outside the model's domain.
	ErrParams = errors.New("parameter outside the model")
	// ErrForward is a forward that the model cannot price from, whatever alpha, rho and nu are.
	ErrForward = errors.New("forward outside the model")
	// ErrStrike is a strike that the model cannot price, whatever alpha, rho and nu are.
	ErrStrike = errors.New("strike outside the model")
	// ErrUndefined is a formula that breaks down at these parameters: a fit should step away.
	ErrUndefined = errors.New("formula undefined")
)

type failure struct {
	class  error
	reason string
}

func (f *failure) Error() string { return f.reason }
func (f *failure) Unwrap() error { return f.class }

// Failures are made once, since fits meet them in their inner loops.
var (
	errAlpha        = &failure{ErrParams, "alpha must be positive and finite"}
	errBetaToOne    = &failure{ErrParams, "beta must be from 0 to 1"}
	errBetaBelowOne = &failure{ErrParams, "beta must be at least 0 and below 1 in this model"}
	errBetaFree     = &failure{ErrParams, "beta must be at least 0 and below 0.5 in a free-boundary model"}
	errRho          = &failure{ErrParams, "rho must be strictly between -1 and 1"}
	errRhoNotZero   = &failure{ErrParams, "rho must be 0 in this model: absorbing_map and free_map take a correlation"}
	errNu           = &failure{ErrParams, "nu must be finite and not negative"}
	errNuZero       = &failure{ErrParams, "nu must be positive in this model"}
	errShift        = &failure{ErrParams, "the shift must be finite"}
	errWeight       = &failure{ErrParams, "p must be from 0 to 1"}
	errNuRatio      = &failure{ErrParams, "the nu ratio must be positive and finite"}
	errGamma        = &failure{ErrParams, "gamma must be at least 0 and below 2"}
	errYears        = &failure{ErrParams, "the years to expiry must be positive and finite"}

	errForwardNotFinite  = &failure{ErrForward, "the forward must be finite"}
	errForwardBelowShift = &failure{ErrForward, "the forward is at or below minus the shift, outside the model"}
	errStrikeNotFinite   = &failure{ErrStrike, "the strike must be finite"}
	errStrikeBelowShift  = &failure{ErrStrike, "the strike is at or below minus the shift, where the model has no vol"}
	errExpansionAtZero   = &failure{ErrStrike, "the free-boundary expansion has no vol at a zero strike: free_expansion_bridged has"}
	errExpansionForward  = &failure{ErrForward, "the free-boundary expansion has no vol at a zero forward: free_expansion_bridged has"}
	errMapForward        = &failure{ErrForward, "the correlation map is undefined at a zero forward"}
	errMixtureForward    = &failure{ErrForward, "the mixture is undefined at a zero forward unless beta is 0"}

	errMapNu         = &failure{ErrUndefined, "the correlation map is undefined: rho is so strong that no vol of vol is left"}
	errMapAlpha      = &failure{ErrUndefined, "the correlation map is undefined at this strike: its time factor is not positive"}
	errMapPole       = &failure{ErrUndefined, "the correlation map is undefined at this strike: it lies beyond the map's pole"}
	errVolVariance   = &failure{ErrUndefined, "nu squared times the years to expiry is above 128, the limit of the exact formulas"}
	errLocalVol      = &failure{ErrUndefined, "ZABR has no local vol at this gamma and rho: lower gamma"}
	errNoAlpha       = &failure{ErrUndefined, "no alpha gives that ATM vol"}
	errSingular      = &failure{ErrUndefined, "the rate is at the boundary of the model, where prices are not smooth"}
	errVegaWithoutNu = &failure{ErrUndefined, "Bartlett's vega is undefined when nu is 0"}
	errNoRho         = &failure{ErrUndefined, "the model has no rho"}
	errTimeFactor    = &failure{ErrUndefined, "the expansion's time factor is not positive, so it gives no vol"}
	errOutOfRange    = &failure{ErrUndefined, "the inputs are beyond the formula's numerical range"}
	errBlackSign     = &failure{ErrUndefined, option.ErrNotPositive.Error()}
	errBlackPrice    = &failure{ErrUndefined, "the price is above the most that any Black vol gives at this shift"}
)

// implied puts the failure of a vol inversion in this package's classes.
func implied(vol float64, err error) (float64, error) {
	switch {
	case err == nil:
		return vol, nil
	case errors.Is(err, option.ErrNotPositive):
		return 0, errBlackSign
	case errors.Is(err, option.ErrTooDear):
		return 0, errBlackPrice
	}
	return 0, errOutOfRange
}
