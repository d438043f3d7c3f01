package smile

import (
	"math"

	"github.com/volstream/volstream/model/internal/lsq"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Fitter fits smiles under one set of settings. It holds scratch space and nothing of any smile, so
// one serves a whole cube. It is not safe for concurrent use.
type Fitter struct {
	settings                                Settings
	model                                   sabr.Model
	domain                                  sabr.Domain
	betaByExpiry, betaByTenor, shiftByTenor knots
	strictness                              float64 // scales the precision of a solve

	objective objective
	expansion expansion
	anyModel  anyModel
	screen    screen
	solvers   [axisCount + 1]*lsq.Solver // by number of free axes

	fitsBeta, fitsLevel bool  // fitsBeta is also true of gamma, which then takes its axis
	betaOpen            bool  // whether beta is fitted or borrowed, and so may give way
	origin              point // the level and beta that a cold search starts from
	iterations          int
	x                   point
	excess, warmVols    []float64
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
		betaByExpiry: settings.BetaByExpiry.knots(), betaByTenor: settings.BetaByTenor.knots(),
		shiftByTenor: settings.ShiftByTenor.knots(),
		anyModel:     anyModel{model: model, domain: model.Domain()},
	}
	if !f.domain.UsesRho {
		f.settings.Rho = FixedAt(0)
	}
	if settings.Beta.Mode == ModelDefault && len(f.betaByExpiry)+len(f.betaByTenor) == 0 && needsBetaFitted(f.domain) {
		f.settings.Beta.Mode = Fitted
	}
	for n := range f.solvers {
		f.solvers[n] = lsq.New(n)
		f.solvers[n].Damping = 0
	}
	o, h, s := &f.objective, &f.expansion, &f.screen
	h.variant, h.general = variants[model.Name()], &f.anyModel
	o.rhoFixed, o.rho = f.settings.Rho.Mode == Fixed, f.settings.Rho.Value
	o.members = []*[]float64{
		&o.offset, &o.market, &o.fade, &o.base, &o.trust, &o.weight, &o.vol, &o.residual, &o.ones,
		&o.column[0], &o.column[1], &o.column[2], &o.column[3],
		&h.mean, &h.distance, &h.tilt, &h.bend, &h.byLogZ, &h.byRho, &h.byFactor,
		&s.weight, &s.residual, &s.variance, &f.excess, &f.warmVols,
	}
	// Every fit clears the padding of every member, so the default one is spared those that it never uses.
	if h.variant != haganNormal || f.settings.Beta.Mode == Fitted {
		o.members = append(o.members, &h.own, &h.spare, &f.anyModel.byAlpha)
	}
	return f, nil
}

// needsBetaFitted is true of the models that fit real smiles badly at any one beta: with no rho, beta
// alone gives the skew, and at a free boundary it sets the depth of a dip that few markets show.
func needsBetaFitted(d sabr.Domain) bool {
	return !d.UsesRho || d.MaxBeta > 0 && !d.UsesShift && !d.UsesP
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
		f.leanEntirely(in.Prior)
	}
	warm, err := f.search(in.Start)
	if err != nil {
		return err
	}
	var determined, poor bool
	if !underdetermined {
		if f.settings.Loss == LossRobust {
			f.discountOutliers(in)
		}
		determined, poor = f.leanAsNeeded(in)
	}
	out.Warm, out.Determined, out.Poor = warm, determined, poor
	f.report(in, out)
	return nil
}

// leanAsNeeded pulls a fit toward the prior as far as its quotes leave the shape in doubt. poor says that
// it is the fit's own faults that do.
func (f *Fitter) leanAsNeeded(in *Problem) (determined, poor bool) {
	const leastCurvature, nearlyStraight = 0.5, 0.05
	o := &f.objective
	atBound := in.LeanIfPoor && o.atBound(curvatureAxis)
	misfit := in.LeanIfPoor && o.squares > f.settings.PoorFit*f.settings.PoorFit*o.worth
	doubt, noise := o.doubt(atBound || misfit)
	if atBound || misfit {
		// The doubt is full at the bound, and fades in, so that a fit which ends beside it leans as much.
		nearness := 1 - o.at[curvatureAxis]/(nearlyStraight*o.typicalVariance())
		doubt = max(doubt, 1+(fullDoubt-1)*nearness)
	}
	if atBound {
		doubt = max(doubt, fullDoubt)
	}
	determined = doubt <= 1
	poor = !determined && (atBound || misfit)
	if determined || in.Prior == nil {
		return determined, poor
	}
	o.lean(*in.Prior, doubt, noise)
	bound := o.lower[curvatureAxis]
	if poor {
		// Quotes that bend the wrong way outweigh any pull, so the smile is also kept near the prior's curvature.
		o.lower[curvatureAxis] = min(max(bound, leastCurvature*o.centre[curvatureAxis]), o.upper[curvatureAxis])
		o.at[curvatureAxis] = max(o.at[curvatureAxis], o.lower[curvatureAxis])
	}
	f.descend(fullEffort)
	o.lower[curvatureAxis] = bound
	return false, poor
}

// leanEntirely serves fewer quotes than parameters. A typical shape, unlike the neighbours', only
// chooses among the smiles that pass through the quotes.
func (f *Fitter) leanEntirely(prior *Shape) {
	const faint = 1e-3
	if o := &f.objective; prior != nil {
		o.lean(*prior, math.Inf(1), o.spreadVariance())
	} else {
		o.lean(Shape{Beta: o.at[betaAxis], Gamma: o.at[betaAxis], Nu: o.typicalNu()}, math.Inf(1), faint*o.spreadVariance())
	}
}

// FitLevel fits alpha alone, under a borrowed shape. A beta, gamma or rho that the settings or the problem
// fix wins over the shape's. Where the formula cannot reach the quotes with that shape, the shape
// gives way until it can, and Trouble says so. Problem.Prior is ignored.
func (f *Fitter) FitLevel(in *Problem, shape Shape, out *Result) error {
	if err := f.setUp(in, &shape); err != nil {
		return err
	}
	o := &f.objective
	o.formula.prepare(o, nil)
	rho, nu := min(max(shape.Rho, -maxRho), maxRho), shape.Nu
	for retreats := range maxRetreats {
		o.place(&o.at, rho, nu)
		if nu < minNu {
			o.place(&o.at, rho, minNu)
		}
		if f.descend(fullEffort).Stop != lsq.Undefined {
			out.Warm, out.Determined, out.Poor = in.Start != nil, false, false
			f.reportLevel(in, retreats > 0, out)
			return nil
		}
		rho, nu = f.retreat(retreats, rho, nu)
	}
	return f.noFit()
}
