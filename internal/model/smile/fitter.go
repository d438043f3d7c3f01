package smile

import (
	"errors"
	"fmt"
	"math"

	"github.com/volstream/volstream/internal/model/lsq"
	"github.com/volstream/volstream/internal/model/period"
	"github.com/volstream/volstream/internal/model/sabr"
)

// Fitter fits smiles under one set of settings. It holds scratch space and nothing of any smile, so
// one serves a whole cube. It is not safe for concurrent use.
type Fitter struct {
	settings                                Settings
	model                                   sabr.Model
	domain                                  sabr.Domain
	betaByExpiry, betaByTenor, shiftByTenor knots
	analytic                                bool    // whether the hagan formula serves this model
	strictness                              float64 // scales the precision of a solve

	objective objective
	hagan     hagan
	anyModel  anyModel
	screen    screen
	solvers   [axisCount + 1]*lsq.Solver // by number of free axes

	fitsBeta, fitsLevel bool
	iterations          int
	axes                [axisCount]int
	x                   point
	scratch, warmVols   []float64
	text                []byte
}

// NewFitter returns a fitter, or the error of Settings.Validate.
func NewFitter(settings Settings) (*Fitter, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	model, err := sabr.Lookup(settings.Model)
	if err != nil {
		return nil, err
	}
	f := &Fitter{
		settings: settings, model: model, domain: model.Domain(), strictness: 1,
		analytic:     model.Name() == sabr.Default || model.Name() == "hagan_normal",
		betaByExpiry: settings.BetaByExpiry.knots(), betaByTenor: settings.BetaByTenor.knots(),
		shiftByTenor: settings.ShiftByTenor.knots(),
		anyModel:     anyModel{model: model, domain: model.Domain()},
	}
	if !f.domain.UsesRho {
		f.settings.Rho = FixedAt(0)
		// With no correlation, only beta can give the smile its skew.
		if settings.Beta.Mode == ModelDefault && len(f.betaByExpiry)+len(f.betaByTenor) == 0 {
			f.settings.Beta.Mode = Fitted
		}
	}
	for n := range f.solvers {
		f.solvers[n] = lsq.New(n)
		f.solvers[n].Damping, f.solvers[n].RelativeTolerance = 0, 1e-13
	}
	return f, nil
}

// Model is the formula that the fitted parameters belong to.
func (f *Fitter) Model() sabr.Model { return f.model }

// Beta is a node's configured beta, or the model's usual one where beta is fitted or comes from history.
func (f *Fitter) Beta(node period.Node) float64 {
	switch {
	case len(f.betaByExpiry) > 0:
		return f.betaByExpiry.at(node.Expiry)
	case len(f.betaByTenor) > 0:
		return f.betaByTenor.at(node.Tenor)
	case f.settings.Beta.Mode == Fixed || f.domain.MaxBeta == 0:
		return f.settings.Beta.Value
	case f.domain.UsesShift:
		return shiftedBeta
	}
	return freeBeta
}

// Shift is a node's shift.
func (f *Fitter) Shift(node period.Node) float64 {
	if len(f.shiftByTenor) > 0 {
		return f.shiftByTenor.at(node.Tenor)
	}
	return f.settings.Shift
}

// Fit calibrates a smile into out, whose slices it reuses. One quote is enough: whatever the quotes
// leave open comes from the prior, or from a typical shape if there is none and the quotes are fewer
// than the parameters. An error says why no fit exists, and leaves out as it was.
func (f *Fitter) Fit(in *Problem, out *Result) error {
	if err := f.setUp(in, nil); err != nil {
		return err
	}
	o := &f.objective
	underdetermined := o.count < len(o.free)
	if underdetermined {
		prior := Shape{Beta: o.at[betaAxis], Nu: o.typicalNu()}
		if in.Prior != nil {
			prior = *in.Prior
		}
		o.lean(prior, math.Inf(1), o.spreadVariance())
	}
	warm, err := f.search(in.Start)
	if err != nil {
		return err
	}
	determined := false
	if !underdetermined {
		if f.settings.Loss == LossRobust {
			f.discountOutliers(in)
		}
		noise := o.noise()
		doubt := o.doubt(noise)
		if determined = doubt <= 1; !determined && in.Prior != nil {
			o.lean(*in.Prior, doubt, noise)
			f.descend(coldPrecision, maxSteps)
		}
	}
	out.Warm, out.Determined = warm, determined
	f.report(in, out)
	return nil
}

// FitLevel fits alpha alone, under a borrowed shape. A beta or rho that the settings or the problem
// fix wins over the shape's. Where the formula cannot reach the quotes with that shape, rho and nu
// shrink until it can, and Trouble says so. Problem.Prior is ignored.
func (f *Fitter) FitLevel(in *Problem, shape Shape, out *Result) error {
	if err := f.setUp(in, &shape); err != nil {
		return err
	}
	o := &f.objective
	o.formula.prepare(o, nil)
	rho, nu := min(max(shape.Rho, -maxRho), maxRho), shape.Nu
	for retreats := range maxRetreats {
		o.place(&o.at, rho, nu)
		o.at[curvatureAxis] = max(o.at[curvatureAxis], o.lower[curvatureAxis]-o.at[skewAxis]*o.at[skewAxis])
		if f.descend(coldPrecision, maxSteps).Stop != lsq.Undefined {
			out.Warm, out.Determined = in.Start != nil, false
			f.reportLevel(in, retreats > 0, out)
			return nil
		}
		rho, nu = 0.9*rho, 0.8*nu
	}
	return f.noFit()
}

// setUp turns a problem into the objective. With a shape, no axis but the level is free.
func (f *Fitter) setUp(in *Problem, shape *Shape) error {
	o := &f.objective
	o.frame = frame{
		forward: in.Forward, years: in.Years, shift: f.Shift(in.Node),
		rhoFixed: f.settings.Rho.Mode == Fixed, rho: f.settings.Rho.Value, usesP: f.domain.UsesP,
	}
	beta := f.Beta(in.Node)
	f.fitsBeta = f.settings.Beta.Mode == Fitted && in.Beta == nil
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
	matchATM := f.settings.ATM == ATMMatched || shape != nil
	if err := o.gather(in.Quotes, f.domain.LowestStrike(o.shift)-in.Forward, matchATM); err != nil {
		return err
	}
	o.weigh(in, &f.settings)
	o.at, o.pull, f.iterations = point{levelAxis: o.level(in.Quotes), betaAxis: beta}, point{}, 0
	f.fitsLevel = !matchATM || o.atm < 0
	o.free = f.axes[:0]
	for axis, free := range [axisCount]bool{shape == nil && !o.rhoFixed, shape == nil, f.fitsLevel, f.fitsBeta} {
		if free {
			o.free = append(o.free, axis)
		}
	}
	f.setBounds()
	if o.formula = &f.anyModel; f.analytic && !f.fitsBeta {
		o.formula = &f.hagan
	}
	return nil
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
	case in.Forward <= f.domain.LowestStrike(shift)+2*ATMWidth:
		return fmt.Errorf("the forward of %.4g%% is at or below minus the shift of %.4g%%: raise the shift, or choose a free-boundary model",
			100*in.Forward, 100*shift)
	case shape != nil && !(math.Abs(shape.Rho) <= 1 && shape.Nu >= 0 && shape.Nu+math.Abs(shape.Beta) <= math.MaxFloat64):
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
	o.upper = point{maxSkew, maxVariance, o.at[levelAxis] * levelRange, f.domain.MaxBeta}
}

func (f *Fitter) noFit() error {
	o := &f.objective
	return fmt.Errorf("%s cannot fit an ATM vol of %.1f bp at a forward of %.4g%% and %.3g years: %w",
		f.model.Name(), o.at[levelAxis]/bp, 100*o.forward, o.years, o.failure)
}
