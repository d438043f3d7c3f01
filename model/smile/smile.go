// Package smile calibrates one SABR smile to quotes of normal vol. Start from [Fit].
//
// A fit is least squares, then a search of its residuals for outliers, then a pull toward the
// neighbours if the quotes cannot tell the shape. Each stage depends on the quotes alone, so a
// warm start changes the cost of a fit and not its result.
package smile

import (
	"github.com/volstream/volstream/model/internal/strike"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

const (
	atmWidth  = strike.ATMWidth
	fadeWidth = strike.FadeWidth
)

// Fit calibrates one smile. To fit many under the same settings with no allocation, use a Fitter.
func Fit(settings Settings, problem Problem) (*Result, error) {
	fitter, err := NewFitter(settings)
	if err != nil {
		return nil, err
	}
	result := new(Result)
	if err := fitter.Fit(&problem, result); err != nil {
		return nil, err
	}
	return result, nil
}

// Quote is a market's normal vol at the forward plus Offset. All three fields are decimals.
type Quote struct {
	Offset float64
	Vol    float64
	// Spread is ask minus bid, or zero for a mid.
	Spread float64
}

// Shape is a smile without its level: what a thinly quoted node borrows from its neighbours.
type Shape struct {
	Beta, Rho, Nu float64
	// Gamma is read only where the settings have it fitted.
	Gamma float64
}

// Problem is one smile to fit. A fit keeps no reference to it.
type Problem struct {
	// Node selects beta and shift, where they vary by expiry or tenor.
	Node    period.Node
	Forward float64
	Years   float64
	// Quotes may come in any order; ascending offsets are the fastest.
	Quotes []Quote
	// Start is the last solution, or nil for a cold fit. It may point at the Params of the Result.
	Start *sabr.Params
	// Prior is a shape to lean on, to the extent that the quotes do not determine one.
	Prior *Shape
	// LeanIfPoor counts the misfit of a poor fit against its shape, as noise is counted, and takes a shape
	// at a bound to be undetermined. Such a smile then leans on Prior.
	LeanIfPoor bool
	// Beta, if given, fixes beta whatever the settings say. It is clamped to the model's range.
	Beta *float64
	// Gamma does the same for ZABR's gamma, P for a mixture's weight, and NuRatio for the full mixture's
	// ratio, which is otherwise 1. They set the far wings. A model that lacks one ignores it.
	Gamma, P, NuRatio *float64
}

// State says what part a quote played in a fit.
type State uint8

// The states of a quote.
const (
	Used         State = iota
	Outlier            // contradicted by the other quotes, and so discounted
	OutsideModel       // at a strike where the model has no vol
)

// StdErr says how well the quotes pin each parameter down.
// Each is a standard error, and zero for a parameter that was not fitted.
type StdErr struct {
	Alpha, Beta, Rho, Nu, Gamma float64
}

// Result is a fitted smile. Every number in it is finite.
type Result struct {
	Params sabr.Params
	StdErr StdErr
	// AtBound names the parameters that the fit left at a bound: beta, gamma, rho or nu.
	AtBound []string
	// Vols, which are the model's, and States follow Problem.Quotes. A quote outside the model has a vol of zero.
	Vols   []float64
	States []State
	// RMS and MaxError are unweighted, over all quotes but those outside the model.
	RMS, MaxError float64
	// ATM is the model's normal vol at the forward.
	ATM        float64
	Iterations int
	// Warm is whether Problem.Start led to the solution. It is false after a fall back to cold.
	Warm bool
	// Determined is whether the quotes alone determine the shape. If so, a prior has no effect.
	Determined bool
	// Poor says that it is a bound or a misfit, under LeanIfPoor, that leaves the shape undetermined.
	Poor bool
	// Trouble tells a trader what is wrong with the fit, and is empty for a good one.
	Trouble string

	formula        sabr.Model
	forward, years float64
}

// Smile is the fitted smile, which prices any strike.
func (r *Result) Smile() sabr.Smile {
	return sabr.Smile{Model: r.formula, Params: r.Params, Forward: r.forward, Years: r.years}
}
