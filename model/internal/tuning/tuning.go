// Package tuning holds the choices of a SABR-LMM's calibration that a Bermudan's Greeks must share, since they
// linearise that calibration.
package tuning

// The knots of k, in years to the reset, and of f, in calendar years. They do not depend on the quotes, so the
// parameters keep their meaning while nodes come and go.
var (
	ResetKnots = []float64{0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 45}
	TimeKnots  = []float64{0.375, 0.75, 1.5, 2.5, 4, 6, 8.5, 12.5, 17.5, 25}
)

const (
	// LevelWidth is the move of a knot of k or f that costs as much as an error of 1 bp on one quote.
	LevelWidth = 0.07
	// LevelStepWidth is the step between two knots that costs as much.
	LevelStepWidth = 0.08
	// ATMWeight is how many other quotes one at the money counts for by default.
	ATMWeight = 2
	// FullWeight caps the quotes' total weight. The errors of a dense cube are far from independent,
	// and more of them must not drown the priors.
	FullWeight = 1000
)
