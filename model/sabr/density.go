package sabr

import (
	"errors"
	"math"
)

// Density is the probability density of the forward at expiry that the smile's prices imply: their
// second derivative in the strike. An expansion's can be negative, which is a butterfly arbitrage.
func (s Smile) Density(strike float64) (float64, error) {
	if d := s.Model.Domain(); d.Grid {
		if _, err := s.NormalVol(strike); err != nil {
			return 0, err
		}
		return gridsOf(d).density(s.Params, s.Option(strike).Shifted(s.Params.Shift))
	}
	width, err := s.width()
	if err != nil {
		return 0, err
	}
	factor, scale, err := s.density(strike, width)
	return factor * scale, err
}

// density returns the density as a product. The factor has its sign even where the scale underflows.
func (s Smile) density(strike, width float64) (factor, scale float64, err error) {
	vol, err := s.NormalVol(strike)
	if err != nil {
		return 0, 0, err
	}
	h, err := s.bump(strike, width)
	if err != nil {
		return 0, 0, err
	}
	o := s.Option(strike)
	if shift := s.Params.Shift; s.Model.Domain().Absorbing && strike+shift < min((s.Forward+shift)/2, width) {
		// Next to the boundary the put is nearly a line in the strike, while the vol is far from one.
		put, err := differentiate(o.BachelierValue(vol), h, func(h float64) (float64, error) { return s.TimeValue(strike + h) })
		return put.bend, 1, err
	}
	vols, err := differentiate(vol, h, func(h float64) (float64, error) { return s.NormalVol(strike + h) })
	if err != nil {
		return 0, 0, err
	}
	return convexity(vols, s.Forward-strike, s.Years), o.BachelierVega(vol) / (vol * s.Years), nil
}

// convexity is the ratio of a price's second derivative in a rate to Bachelier's, when the vol
// moves with that rate too. distance is the other rate, forward or strike, less the moving one.
func convexity(vol jet, distance, years float64) float64 {
	tilt := 1 + distance*vol.slope/vol.value
	return tilt*tilt + years*vol.value*vol.bend
}

// Reach is how far from the forward FreeRange looks: 2000 bp.
const Reach = 0.2

// FreeRange returns the strikes around the forward between which the model has a vol and its
// density is not negative, to within 0.01 bp. The range ends at Reach from the forward or at the
// model's lowest strike, if nothing ends it sooner. It is the forward alone if even that fails.
func (s Smile) FreeRange() (from, to float64) {
	d := s.Model.Domain()
	from, to = max(s.Forward-Reach, d.LowestStrike(s.Params.Shift)), s.Forward+Reach
	width, err := s.width()
	switch {
	case err == nil && d.ArbitrageFree:
		return from, to
	case err != nil || !s.free(s.Forward, width):
		return s.Forward, s.Forward
	}
	return s.freeUntil(from, width), s.freeUntil(to, width)
}

func (s Smile) free(strike, width float64) bool {
	factor, _, err := s.density(strike, width)
	return err == nil && factor >= 0 || errors.Is(err, errSingular)
}

// freeUntil walks from the forward toward end. Steps lengthen in the wings, where the smile bends
// slowly, and shorten next to a boundary, where expansions fail first.
func (s Smile) freeUntil(end, width float64) float64 {
	const stride = 0.25
	d, precision := s.Model.Domain(), 1e-6*max(1, math.Abs(s.Forward))
	for good := s.Forward; math.Abs(end-good) > precision; {
		step := stride * min(max(width, math.Abs(good-s.Forward)), d.room(s.Params, good))
		step = min(max(step, precision), math.Abs(end-good)-precision/2)
		next := good + math.Copysign(step, end-good)
		if !s.free(next, width) {
			return s.lastFree(good, next, width, precision)
		}
		good = next
	}
	return end
}

func (s Smile) lastFree(good, bad, width, precision float64) float64 {
	for math.Abs(bad-good) > precision {
		if middle := (good + bad) / 2; s.free(middle, width) {
			good = middle
		} else {
			bad = middle
		}
	}
	return good
}
