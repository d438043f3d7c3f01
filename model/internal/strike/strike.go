// Package strike holds the distances by which the smile fit and the LMM's calibration both sort strikes.
package strike

const (
	// ATMWidth is the offset below which a quote is at the money.
	ATMWidth = 1e-9
	// FadeWidth is the distance above minus the shift over which a quote's weight fades to zero.
	FadeWidth = 0.005
)
