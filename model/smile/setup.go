package smile

import (
	"errors"
	"fmt"
	"math"

	"github.com/volstream/volstream/model/sabr"
)

// setUp turns a problem into the objective. With a shape, no axis but the level is free.
func (f *Fitter) setUp(in *Problem, shape *Shape) error {
	o := &f.objective
	o.forward, o.years, o.shift = in.Forward, in.Years, f.Shift(in.Node)
	beta := f.Beta(in.Node)
	f.fitsBeta = f.settings.Beta.Mode == Fitted && in.Beta == nil
	f.betaOpen, f.expansion.prepared = f.fitsBeta, false
	switch {
	case in.Beta != nil:
		beta = *in.Beta
	case f.fitsBeta && shape != nil:
		beta, f.fitsBeta = shape.Beta, false
	}
	beta = min(max(beta, 0), f.domain.MaxBeta)
	if err := f.check(in, beta, shape); err != nil {
		return err
	}
	if err := f.setWings(in, beta, shape); err != nil {
		return err
	}
	f.fitsBeta = f.fitsBeta || o.movesGamma
	matchATM := f.settings.ATM == ATMMatched || shape != nil
	twoWay, err := o.gather(in.Quotes, f.edge(), matchATM)
	if err != nil {
		return err
	}
	f.weigh(in, twoWay)
	o.at, o.pull, f.iterations = point{levelAxis: o.level(in.Quotes), betaAxis: o.exponent(beta, o.given.Gamma)}, point{}, 0
	f.fitsLevel = !matchATM || o.atm < 0
	o.setFree([axisCount]bool{shape == nil && !o.rhoFixed, shape == nil, f.fitsLevel, f.fitsBeta})
	f.setBounds()
	o.formula = &f.anyModel
	if f.expansion.variant != notClosed {
		o.formula = &f.expansion
	}
	return nil
}

// setWings chooses the parameters that only ZABR and the mixtures have.
func (f *Fitter) setWings(in *Problem, beta float64, shape *Shape) error {
	const minNuRatio, maxNuRatio = 0.1, 10
	o := &f.objective
	o.given, o.tiedP, o.movesGamma = sabr.Params{Beta: beta}, f.domain.UsesP && in.P == nil, false
	if f.domain.MaxGamma == 0 && !f.domain.UsesP {
		return nil
	}
	gamma := 1.0
	switch mode := f.settings.Gamma.Mode; {
	case in.Gamma != nil:
		gamma = *in.Gamma
	case mode == Fixed:
		gamma = f.settings.Gamma.Value
	case mode == Fitted && shape != nil:
		gamma = shape.Gamma
	case mode == Fitted:
		o.movesGamma = true
	}
	o.given.Gamma = min(max(gamma, 0), f.domain.MaxGamma)
	if f.domain.UsesP && in.P != nil {
		o.given.P = min(max(*in.P, 0), 1)
	}
	if f.domain.UsesNuRatio {
		o.given.NuRatio = 1
		if in.NuRatio != nil {
			o.given.NuRatio = min(max(*in.NuRatio, minNuRatio), maxNuRatio)
		}
	}
	if math.IsNaN(o.given.Gamma + o.given.P + o.given.NuRatio) {
		return errors.New("gamma, p or the nu ratio is not a number")
	}
	return nil
}

// edge is minus the shift, or zero for the one formula that has no vol there.
func (f *Fitter) edge() edge {
	const zeroFade = 10 * bp
	o := &f.objective
	if f.expansion.variant == freeExpansion {
		return edge{offset: -o.forward, width: zeroFade, twoSided: true}
	}
	if !f.domain.UsesShift {
		return edge{offset: math.Inf(-1)}
	}
	rate := o.forward + o.shift
	return edge{offset: -rate, width: min(fadeWidth, rate/2)}
}

func (f *Fitter) weigh(in *Problem, twoWay bool) {
	s := &f.objective.strikes
	s.spread = f.settings.DefaultSpread
	if twoWay {
		s.spread = s.meanSpread(in.Quotes, s.spread)
	}
	switch {
	case twoWay && f.settings.Weights == WeightsSpread:
		s.weighBySpread(in.Quotes)
	case f.settings.Weights == WeightsVega:
		s.weighByVega(in.Years)
	}
}

func (f *Fitter) check(in *Problem, beta float64, shape *Shape) error {
	shift := f.objective.shift
	if shape == nil {
		shape = in.Prior
	}
	switch {
	case !(in.Years > 0 && in.Years <= math.MaxFloat64):
		return fmt.Errorf("the time to expiry, %g years, is not positive", in.Years)
	case !(math.Abs(in.Forward) <= math.MaxFloat64) || math.IsNaN(beta):
		return errors.New("the forward or beta is not a finite number")
	case f.domain.UsesShift && in.Forward+shift <= 2*atmWidth:
		return fmt.Errorf("the forward of %.4g%% is at or below minus the shift of %.4g%%: raise the shift, or choose a free-boundary model",
			100*in.Forward, 100*shift)
	case shape != nil && !(math.Abs(shape.Rho) <= 1 && shape.Nu >= 0 && shape.Nu+math.Abs(shape.Beta+shape.Gamma) <= math.MaxFloat64):
		return fmt.Errorf("the neighbours' shape %+v is not a valid one", *shape)
	}
	return nil
}

func (f *Fitter) setBounds() {
	const (
		levelRange       = 100 // either way from the quotes
		maxIntegralNu2T  = 20  // as far as the quadratures are tested
		maxExpansionNu2T = 50
	)
	o := &f.objective
	maxVariance := maxExpansionNu2T / o.years
	if f.domain.Integral {
		maxVariance = maxIntegralNu2T / o.years
	}
	maxSkew, least := math.Sqrt(maxVariance), max(minNu, f.domain.MinNu)
	o.lower = point{-maxSkew, least * least, o.at[levelAxis] / levelRange, 0}
	o.upper = point{maxSkew, maxVariance, o.at[levelAxis] * levelRange, o.exponent(f.domain.MaxBeta, f.domain.MaxGamma)}
}

func (f *Fitter) noFit() error {
	o := &f.objective
	return fmt.Errorf("%s cannot fit an ATM vol of %.1f bp at a forward of %.4g%% and %.3g years: %w",
		f.model.Name(), o.at[levelAxis]/bp, 100*o.forward, o.years, o.failure)
}
