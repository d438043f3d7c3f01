package sabr

import "math"

// The sensitivities are those of Bartlett, "Hedging under SABR model" (2006). They difference the
// normal vol, which is smooth at every strike, and take the rest from Bachelier's formula.

// parameterBump is the step of a first difference in a parameter of order 1.
const parameterBump = 1e-4

// Delta is the derivative of the call's price in the forward, as alpha moves with the forward by
// the amount that rho leads one to expect. The put's is 1 less.
func (s Smile) Delta(strike float64) (float64, error) {
	if s.Model.Domain().UsesP {
		return s.byComponent(Smile.Delta, strike, 1)
	}
	return s.forwardSlope(strike, s.Params.Rho*s.Params.Nu)
}

// Gamma is the derivative of Delta along the same path.
func (s Smile) Gamma(strike float64) (float64, error) {
	if s.Model.Domain().UsesP {
		return s.byComponent(Smile.Gamma, strike, 1)
	}
	vols, err := s.alongForward(strike, s.Params.Rho*s.Params.Nu)
	if err != nil {
		return 0, err
	}
	return s.Option(strike).BachelierVega(vols.value) / (vols.value * s.Years) * convexity(vols, strike-s.Forward, s.Years), nil
}

// Vega is the derivative of the call's price in alpha, as the forward moves with alpha by the
// amount that rho leads one to expect.
func (s Smile) Vega(strike float64) (float64, error) { return s.vega(strike, 0) }

// PutVega is Vega for the put.
func (s Smile) PutVega(strike float64) (float64, error) { return s.vega(strike, 1) }

// vega is that of a call less a number of forwards.
func (s Smile) vega(strike, forwards float64) (float64, error) {
	p, d := s.Params, s.Model.Domain()
	if d.UsesP {
		vega := func(component Smile, strike float64) (float64, error) { return component.vega(strike, forwards) }
		return s.byComponent(vega, strike, d.Backbone(p, s.Forward))
	}
	if p.Nu == 0 {
		return 0, errVegaWithoutNu
	}
	inAlpha, err := s.priceSlope(strike, parameterBump*p.Alpha, bumpAlpha)
	if err != nil || p.Rho == 0 {
		return inAlpha, err
	}
	inForward, err := s.forwardSlope(strike, 0)
	return inAlpha + (inForward-forwards)*p.Rho*d.Backbone(p, s.Forward)/p.Nu, err
}

// ATMVega is the derivative of the price in the ATM normal vol, when alpha alone moves it.
func (s Smile) ATMVega(strike float64) (float64, error) {
	h := parameterBump * s.Params.Alpha
	inAlpha, err := s.priceSlope(strike, h, bumpAlpha)
	if err != nil {
		return 0, err
	}
	atm, err := s.alongParameter(s.Forward, h, bumpAlpha)
	if err != nil {
		return 0, err
	}
	if atm.slope == 0 {
		return 0, errNoAlpha
	}
	return inAlpha / atm.slope, nil
}

// Skew is the derivative of the price in rho. The mixture's P stays as it is.
func (s Smile) Skew(strike float64) (float64, error) {
	if !s.Model.Domain().UsesRho {
		return 0, errNoRho
	}
	h := parameterBump * min(1, 10*(1-math.Abs(s.Params.Rho)))
	return s.priceSlope(strike, h, func(p Params, h float64) Params { p.Rho += h; return p })
}

// Curvature is the derivative of the price in nu.
func (s Smile) Curvature(strike float64) (float64, error) {
	h := parameterBump
	if s.Model.Domain().MinNu > 0 {
		h = min(h, s.Params.Nu/2)
	}
	return s.priceSlope(strike, h, func(p Params, h float64) Params {
		p.Nu += h
		if p.Nu < 0 { // the same model, driven by the opposite noise
			p.Nu, p.Rho = -p.Nu, -p.Rho
		}
		return p
	})
}

func bumpAlpha(p Params, h float64) Params {
	p.Alpha += h
	return p
}

func (s Smile) priceSlope(strike, h float64, bump func(Params, float64) Params) (float64, error) {
	vols, err := s.alongParameter(strike, h, bump)
	if err != nil {
		return 0, err
	}
	return s.Option(strike).BachelierVega(vols.value) * vols.slope, nil
}

func (s Smile) alongParameter(strike, h float64, bump func(Params, float64) Params) (jet, error) {
	vol, err := s.NormalVol(strike)
	if err != nil {
		return jet{}, err
	}
	return differentiate(vol, h, func(h float64) (float64, error) {
		return s.Model.NormalVol(bump(s.Params, h), s.Forward, strike, s.Years)
	})
}

// alongForward differentiates the vol in the forward, with d alpha = drag dF/C(F).
func (s Smile) alongForward(strike, drag float64) (jet, error) {
	vol, err := s.NormalVol(strike)
	if err != nil {
		return jet{}, err
	}
	width, err := s.width()
	if err != nil {
		return jet{}, err
	}
	h, err := s.bump(s.Forward, width)
	if err != nil {
		return jet{}, err
	}
	return differentiate(vol, h, func(h float64) (float64, error) {
		p := bumpAlpha(s.Params, drag*h/s.Model.Domain().Backbone(s.Params, s.Forward+h/2))
		return s.Model.NormalVol(p, s.Forward+h, strike, s.Years)
	})
}

func (s Smile) forwardSlope(strike, drag float64) (float64, error) {
	vols, err := s.alongForward(strike, drag)
	if err != nil {
		return 0, err
	}
	o := s.Option(strike)
	return o.BachelierDelta(vols.value) + o.BachelierVega(vols.value)*vols.slope, nil
}

// byComponent gives a sensitivity of the mixture. It has no single rho, so each component's is
// taken under its own. scale converts the normal component's to the mixture's unit.
func (s Smile) byComponent(sensitivity func(Smile, float64) (float64, error), strike, scale float64) (float64, error) {
	free, normal := s.components()
	ofFree, err := sensitivity(free, strike)
	if err != nil {
		return 0, err
	}
	ofNormal, err := sensitivity(normal, strike)
	return s.Params.P*ofFree + (1-s.Params.P)*scale*ofNormal, err
}

// components splits a mixture.
func (s Smile) components() (free, normal Smile) {
	if !s.Model.Domain().UsesNuRatio {
		s.Params.NuRatio = 1
	}
	free, normal = s, s
	free.Model = freeZeroModel
	free.Params.Rho = 0
	normal.Model = normalExactModel
	normal.Params = tiedNormal(s.Params, s.Forward)
	return free, normal
}
