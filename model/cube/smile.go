package cube

import (
	"math"

	"github.com/volstream/volstream/model/option"
	"github.com/volstream/volstream/model/sabr"
)

// Smile is the surface at one expiry and tenor. Its prices are the weighted sum of those of its
// parts at the same offset from their forwards. Most have one part, on the same forward.
type Smile struct {
	Forward float64
	Years   float64
	parts   []part
}

type part struct {
	sabr.Smile
	weight float64
}

// Single wraps one SABR smile, for code that takes a node's smile and an interpolated one alike.
func Single(s sabr.Smile) Smile { return Smile{s.Forward, s.Years, []part{{s, 1}}} }

// Params returns the parameters that reproduce the smile, if any do.
func (s Smile) Params() (p sabr.Params, ok bool) {
	if len(s.parts) == 1 && s.parts[0].Forward == s.Forward {
		return s.parts[0].Params, true
	}
	return p, false
}

// Model is that of every part.
func (s Smile) Model() sabr.Model { return s.parts[0].Model }

// Shift is the smile's own shift for Black vols.
func (s Smile) Shift() (shift float64) {
	for _, p := range s.parts {
		shift += p.weight * p.Params.Shift
	}
	return shift
}

// Option is the smile's option at a strike.
func (s Smile) Option(strike float64) option.European {
	return option.European{Forward: s.Forward, Strike: strike, Years: s.Years}
}

// Sum gives any quantity that is linear in prices, such as sabr.Smile.Call or sabr.Smile.Delta.
func (s Smile) Sum(quantity func(sabr.Smile, float64) (float64, error), strike float64) (sum float64, err error) {
	for _, p := range s.parts {
		value, err := quantity(p.Smile, strike+(p.Forward-s.Forward))
		if err != nil {
			return 0, err
		}
		sum += p.weight * value
	}
	return sum, nil
}

// NormalVol is the normal vol at a strike.
func (s Smile) NormalVol(strike float64) (float64, error) {
	if len(s.parts) == 1 {
		return s.Sum(sabr.Smile.NormalVol, strike)
	}
	// Prices are added as logarithms, since those of deep wings underflow.
	o, sum := s.Option(strike), math.Inf(-1)
	for _, p := range s.parts {
		vol, err := p.NormalVol(strike + (p.Forward - s.Forward))
		if err != nil {
			return 0, err
		}
		term := math.Log(p.weight) + o.LogBachelierValue(vol)
		sum = max(sum, term) + math.Log1p(math.Exp(-math.Abs(sum-term)))
	}
	return o.NormalVolFromLog(sum)
}

// BlackVol is the Black vol at a strike, on the forward and the strike plus any shift.
func (s Smile) BlackVol(strike, shift float64) (float64, error) {
	if p, ok := s.Params(); ok && p.Shift == shift {
		return s.Model().BlackVol(p, s.Forward, strike, s.Years)
	}
	normal, err := s.NormalVol(strike)
	if err != nil {
		return 0, err
	}
	return s.Option(strike).Shifted(shift).NormalToBlack(normal)
}

// FreeRange returns the strikes between which every part is free of butterfly arbitrage.
func (s Smile) FreeRange() (from, to float64) {
	from, to = math.Inf(-1), math.Inf(1)
	for _, p := range s.parts {
		low, high := p.FreeRange()
		from, to = max(from, low+(s.Forward-p.Forward)), min(to, high+(s.Forward-p.Forward))
	}
	return from, to
}
