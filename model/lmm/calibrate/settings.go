package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/internal/tuning"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// The calibrations.
const (
	Joint  = "joint"
	Staged = "staged"
)

// The shapes of g.
const (
	HumpG       = "hump"
	PolynomialG = "polynomial"
)

// Settings choose a model and how to calibrate it. Start from DefaultSettings. Approximation,
// Formula and Beta may be left empty, and then take the default that suits the others.
type Settings struct {
	Model       string `yaml:"model"`
	Dynamics    string `yaml:"dynamics"`
	Calibration string `yaml:"calibration"`
	// Approximation is one of lmm.Approximations.
	Approximation string `yaml:"approximation,omitempty"`
	// Formula is the smile model with which the swaptions' parameters are read.
	Formula string `yaml:"formula,omitempty"`
	// Grid is the period of the forwards: 3M, 6M or 1Y.
	Grid string `yaml:"grid"`

	Beta *float64 `yaml:"beta,omitempty"`
	// Betas, by expiry, are interpolated across the forwards of the Hagan-Lesniewski model. Without
	// them or Beta it takes those of the shortest tenor's smiles.
	Betas map[string]float64 `yaml:"betas,omitempty"`
	// Shift is ignored under free-boundary dynamics.
	Shift float64 `yaml:"shift"`

	// G is HumpG or PolynomialG.
	G string `yaml:"g"`
	// Degree is the highest that a polynomial g may have.
	Degree int `yaml:"degree"`

	// MaxOffset is how far from the money a quote may be, and still be fitted.
	MaxOffset float64 `yaml:"max_offset"`
	// ATMWeight is how many other quotes one at the money counts for.
	ATMWeight float64 `yaml:"atm_weight"`

	// CapWeight is how many swaption quotes a caplet's counts for. At zero caps are only compared with the model.
	CapWeight float64 `yaml:"cap_weight"`
	// SpreadWeight scales the pull of spread options. At zero they are only compared with the model.
	SpreadWeight float64 `yaml:"spread_weight"`
	// Stubs fits the short expiries that lie between the grid's resets, each with a Stub.
	Stubs bool `yaml:"stubs"`

	Correlation CorrelationSettings `yaml:"correlation"`

	// Workers is the most cores that a Jacobian takes, or 0 for all. It does not change the result.
	Workers int `yaml:"workers"`
}

// CorrelationSettings choose the forms, and the priors that their parameters are pulled toward.
type CorrelationSettings struct {
	Rate  BlockSettings `yaml:"rate"`
	Vol   BlockSettings `yaml:"vol"`
	Cross BlockSettings `yaml:"cross"`
	// Rank is the number of factors that drive all rates and vols, or 0 for full rank.
	Rank int `yaml:"rank"`
	// Pull scales the pull toward the priors.
	Pull float64 `yaml:"pull"`
}

// BlockSettings choose one block's form and prior.
type BlockSettings struct {
	Form   string             `yaml:"form"`
	Params map[string]float64 `yaml:"params,omitempty"`
	// Fixed holds the parameters at the prior.
	Fixed bool `yaml:"fixed"`
}

const (
	defaultBeta     = 0.5
	defaultFreeBeta = 0.1
	maxDegree       = 8
)

// DefaultSettings are Rebonato's model on a 6M grid, calibrated jointly.
func DefaultSettings() Settings {
	return Settings{
		Model: lmm.Rebonato, Dynamics: lmm.Shifted, Calibration: Joint, Grid: "6M", Shift: 0.03,
		G: HumpG, Degree: 4, MaxOffset: 0.02, ATMWeight: tuning.ATMWeight, CapWeight: 0.1, SpreadWeight: 1, Stubs: true,
		Correlation: CorrelationSettings{
			Rate:  BlockSettings{Form: correlation.Flattening},
			Vol:   BlockSettings{Form: correlation.Flattening},
			Cross: BlockSettings{Form: correlation.Implied},
			Pull:  1,
		},
	}
}

// Validate reports the first bad value or combination, starting with its key.
func (s Settings) Validate() error {
	_, err := s.resolve()
	return err
}

// plan is the settings, checked and with every default filled in.
type plan struct {
	Settings
	months int
	// stub is the months of the first period in the plan of a Stub, and otherwise zero.
	stub                   int
	beta                   float64
	betas                  polyline // by years to the reset
	formula, spreadFormula sabr.Model
	prior                  corr.Structure
}

func (s Settings) resolve() (*plan, error) {
	p := &plan{Settings: s}
	steps := []func() error{p.resolveChoices, p.checkNumbers, p.resolveBackbone, p.resolveCorrelation, p.checkCombination}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func oneOf(key, value string, allowed ...string) error {
	if slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s: %q is not one of %s", key, value, strings.Join(allowed, ", "))
}

func (p *plan) resolveChoices() error {
	step, err := period.Parse(p.Grid)
	if err == nil {
		p.Grid, p.months = step.String(), step.Months
	}
	if err := cmp.Or(
		oneOf("model", p.Model, lmm.Rebonato, lmm.HaganLesniewski, lmm.MercurioMorini),
		oneOf("dynamics", p.Dynamics, lmm.Shifted, lmm.FreeBoundary),
		oneOf("calibration", p.Calibration, Joint, Staged),
		oneOf("grid", p.Grid, "3M", "6M", "1Y"),
		oneOf("g", p.G, HumpG, PolynomialG),
	); err != nil {
		return err
	}
	allowed := lmm.Approximations(p.Model)
	p.Approximation = cmp.Or(p.Approximation, allowed[0])
	if err := oneOf("approximation", p.Approximation, allowed...); err != nil {
		return fmt.Errorf("%w, which are those of the %s model", err, p.Model)
	}
	return nil
}

func within(key string, value, low, high float64) error {
	if low <= value && value <= high {
		return nil
	}
	return fmt.Errorf("%s: %v is outside %v to %v", key, value, low, high)
}

func (p *plan) checkNumbers() error {
	if rank := p.Correlation.Rank; rank < 0 || rank == 1 {
		return fmt.Errorf("correlation.rank: %d cannot drive both rates and vols: give at least 2, or 0 for full rank", rank)
	}
	return cmp.Or(
		within("shift", p.Shift, 0, 0.2),
		within("degree", float64(p.Degree), 0, maxDegree),
		within("max_offset", p.MaxOffset, 0, 0.2),
		within("workers", float64(p.Workers), 0, 1024),
		within("atm_weight", p.ATMWeight, 0.01, 100),
		within("cap_weight", p.CapWeight, 0, 100),
		within("spread_weight", p.SpreadWeight, 0, 100),
		within("correlation.pull", p.Correlation.Pull, 0.001, 1000),
	)
}

func (p *plan) resolveBackbone() (err error) {
	formulas := swaprate.Formulas(p.Dynamics)
	p.beta = defaultBeta
	if p.Dynamics == lmm.FreeBoundary {
		p.beta = defaultFreeBeta
		p.Shift = 0
	}
	p.Formula = cmp.Or(p.Formula, formulas[0])
	if err := oneOf("formula", p.Formula, formulas...); err != nil {
		return fmt.Errorf("%w, which are those of %s dynamics", err, p.Dynamics)
	}
	p.formula, err = sabr.Lookup(p.Formula)
	if err != nil {
		return fmt.Errorf("formula: %w", err)
	}
	p.spreadFormula, err = sabr.Lookup(swaprate.SpreadFormula)
	if err != nil {
		return err
	}
	if p.Beta != nil {
		p.beta = *p.Beta
	}
	maxBeta := p.formula.Domain().MaxBeta
	if err := within("beta", p.beta, 0, maxBeta); err != nil {
		return fmt.Errorf("%w, the range of the %s formula", err, p.Formula)
	}
	for _, text := range slices.Sorted(maps.Keys(p.Betas)) {
		expiry, err := period.Parse(text)
		if err != nil {
			return fmt.Errorf("betas: %w", err)
		}
		if err := within("betas."+text, p.Betas[text], 0, maxBeta); err != nil {
			return err
		}
		p.betas = p.betas.with(expiry.Years(), p.Betas[text])
	}
	return nil
}

func (p *plan) block(role corr.Role) BlockSettings {
	return [...]BlockSettings{p.Correlation.Rate, p.Correlation.Vol, p.Correlation.Cross}[role]
}

func (p *plan) resolveCorrelation() (err error) {
	p.prior = corr.Structure{OneVol: p.Model == lmm.MercurioMorini, Rank: p.Correlation.Rank}
	for i := range p.prior.Blocks {
		role := corr.Role(i)
		b := p.block(role)
		p.prior.Blocks[role], err = corr.NewBlock(role, b.Form, b.Params)
		if err != nil {
			return fmt.Errorf("correlation.%s.%w", role, err)
		}
	}
	return nil
}

func (p *plan) checkCombination() error {
	cross := p.Correlation.Cross.Form
	switch {
	case len(p.Betas) > 0 && p.Model != lmm.HaganLesniewski:
		return errors.New("betas: only the hagan_lesniewski model has a beta per forward")
	case !p.formula.Domain().UsesRho && cross != correlation.Zero:
		return fmt.Errorf("formula: %s has no rho, so it needs correlation.cross.form: zero", p.Formula)
	case len(p.Betas) > 0 && p.Beta != nil:
		return errors.New("betas: give either beta or betas")
	case p.G == PolynomialG && p.Model != lmm.Rebonato:
		return fmt.Errorf("g: the %s model has g = 1, so it cannot be a polynomial", p.Model)
	case p.G == PolynomialG && p.Calibration != Staged:
		return errors.New("g: a polynomial is fitted to the caplets alone, so it needs calibration: staged")
	case p.Model == lmm.MercurioMorini && p.Calibration == Staged:
		return errors.New("calibration: mercurio_morini has one vol of vol for all caplets, so it needs calibration: joint")
	case p.Model == lmm.MercurioMorini && cross != correlation.Implied && cross != correlation.Zero:
		return errors.New("correlation.cross.form: mercurio_morini has one vol driver, so it takes only implied or zero")
	}
	return nil
}
