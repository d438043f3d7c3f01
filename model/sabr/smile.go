package sabr

import (
	"math"

	"github.com/volstream/volstream/model/option"
)

// Smile prices options of one expiry on one rate: it is a model with everything but the strike.
// Get one from NewSmile, or from a fit.
type Smile struct {
	Model   Model
	Params  Params
	Forward float64
	Years   float64
}

// NewSmile returns the smile of one of the models in Names, or says which input is outside that model.
func NewSmile(model string, p Params, forward, years float64) (Smile, error) {
	m, err := Lookup(model)
	if err != nil {
		return Smile{}, err
	}
	return Smile{Model: m, Params: p, Forward: forward, Years: years}, m.Domain().Check(p, forward, years)
}

// NormalVol is the model's normal vol at a strike.
func (s Smile) NormalVol(strike float64) (float64, error) {
	return s.Model.NormalVol(s.Params, s.Forward, strike, s.Years)
}

// BlackVol is the model's Black vol at a strike, quoted on the forward and the strike plus the shift.
func (s Smile) BlackVol(strike float64) (float64, error) {
	return s.Model.BlackVol(s.Params, s.Forward, strike, s.Years)
}

// Call is the price of the call (payer) at a strike.
func (s Smile) Call(strike float64) (float64, error) {
	value, err := s.TimeValue(strike)
	if err != nil {
		return 0, err
	}
	return s.Option(strike).Call(value), nil
}

// Put is the price of the put (receiver) at a strike.
func (s Smile) Put(strike float64) (float64, error) {
	value, err := s.TimeValue(strike)
	if err != nil {
		return 0, err
	}
	return s.Option(strike).Put(value), nil
}

// TimeValue is the price of the option that is out of the money at a strike.
func (s Smile) TimeValue(strike float64) (float64, error) {
	return s.Model.TimeValue(s.Params, s.Forward, strike, s.Years)
}

// Option is the smile's option at a strike.
func (s Smile) Option(strike float64) option.European {
	return option.European{Forward: s.Forward, Strike: strike, Years: s.Years}
}

// MatchATM returns the smile with the alpha that gives a normal vol at the money, searching from
// the smile's own alpha. Where two alphas match it takes the one at which the vol rises with alpha.
func (s Smile) MatchATM(vol float64) (Smile, error) {
	const tolerance, maxSteps, longestStep = 1e-12, 50, 0.5
	// The secant method on logarithms, in which the vol is nearly a line of slope 1.
	var step, lastGap float64
	for range maxSteps {
		got, err := s.NormalVol(s.Forward)
		if err != nil {
			return s, err
		}
		gap := math.Log(vol / got)
		if math.Abs(gap) < tolerance {
			return s, nil
		}
		slope := 1.0
		if step != 0 {
			slope = (lastGap - gap) / step
		}
		step, lastGap = min(max(gap/slope, -longestStep), longestStep), gap
		if !(slope > 0) {
			step = -longestStep // past the peak
		}
		s.Params.Alpha *= math.Exp(step)
	}
	return s, errNoAlpha
}

// width is the distance in strike over which the smile bends, at and around the money.
func (s Smile) width() (float64, error) {
	atm, err := s.NormalVol(s.Forward)
	nu := s.Params.Nu
	if s.Model.Domain().UsesNuRatio {
		nu *= max(s.Params.NuRatio, 1)
	}
	t := nu * nu * s.Years
	return atm * math.Sqrt(s.Years/(1+t)), err
}

// resolution is the step of a second difference, as a share of the distance over which the smile
// bends. A quadrature's rounding calls for a longer one.
func (d Domain) resolution() float64 {
	if d.Integral {
		return 0.02
	}
	return 0.001
}

// room is the distance from a rate to where C(F) is not smooth.
func (d Domain) room(p Params, rate float64) float64 {
	switch {
	case d.UsesShift:
		return rate + p.Shift
	case d.MaxBeta > 0 && p.Beta > 0:
		return math.Abs(rate)
	}
	return math.Inf(1)
}

// bump is the step for differences at a forward or a strike.
func (s Smile) bump(rate, width float64) (float64, error) {
	const leastRoom = 1e-4 // of the width: any nearer, and rounding swamps a second difference
	d := s.Model.Domain()
	room := d.room(s.Params, rate)
	if room < leastRoom*width {
		return 0, errSingular
	}
	return d.resolution() * min(max(width, math.Abs(rate-s.Forward)/4), room), nil
}

// jet is a value with its first two derivatives.
type jet struct{ value, slope, bend float64 }

// differentiate takes central differences of f, whose value at 0 is known.
func differentiate(value, h float64, f func(h float64) (float64, error)) (jet, error) {
	up, err := f(h)
	if err != nil {
		return jet{}, err
	}
	down, err := f(-h)
	if err != nil {
		return jet{}, err
	}
	return jet{value, (up - down) / (2 * h), (up - 2*value + down) / (h * h)}, nil
}
