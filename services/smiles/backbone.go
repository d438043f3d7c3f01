package smiles

import "math"

// backbone estimates beta from one node's history. At the money the normal vol is close to
// alpha (F + shift)^beta (Hagan et al. 2002), so beta is the slope of log vol on log forward. The
// slope is taken between changes, because alpha wanders and would make one between levels spurious.
// The zero value is ready, and its fields are stored by name.
type backbone struct {
	LogForward, LogVol float64
	Started            bool
	// Exponentially weighted sums over the changes x of the log forward and y of the log vol.
	Weight, XX, XY, YY float64
}

const (
	// backboneDecay halves a sample's weight after 250 more.
	backboneDecay = 0.99723
	// backboneDoubt is how far from the prior beta is thought to lie, as a standard deviation.
	backboneDoubt = 0.5
	// minBackboneSamples keeps a few lucky samples from passing as a tight fit.
	minBackboneSamples = 10
	// maxLogVolChange is the largest change that is believed; larger ones are bad prints.
	maxLogVolChange = 0.5
)

// observe adds a sample of the shifted forward and the ATM normal vol.
func (b *backbone) observe(shiftedForward, atm float64) {
	if shiftedForward <= 0 || atm <= 0 {
		return
	}
	logForward, logVol := math.Log(shiftedForward), math.Log(atm)
	x, y := logForward-b.LogForward, logVol-b.LogVol
	if b.Started && x != 0 && math.Abs(y) < maxLogVolChange {
		b.Weight = backboneDecay*b.Weight + 1
		b.XX = backboneDecay*b.XX + x*x
		b.XY = backboneDecay*b.XY + x*y
		b.YY = backboneDecay*b.YY + y*y
	}
	b.LogForward, b.LogVol, b.Started = logForward, logVol, true
}

// beta returns the slope, shrunk toward a prior by its own standard error. It is not bounded.
func (b *backbone) beta(prior float64) float64 {
	if b.Weight < minBackboneSamples {
		return prior
	}
	slope := b.XY / b.XX
	variance := max(b.YY-slope*b.XY, 0) / (b.Weight - 1) / b.XX
	trust := backboneDoubt * backboneDoubt / (backboneDoubt*backboneDoubt + variance)
	return prior + trust*(slope-prior)
}
