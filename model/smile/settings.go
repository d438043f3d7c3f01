package smile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Settings are a desk's choices for the smiles of one market. Start from DefaultSettings.
type Settings struct {
	// Model is one of sabr.Names.
	Model string `yaml:"model"`
	// Beta is a number, fitted, history, or default for the model's own.
	Beta Choice `yaml:"beta"`
	// BetaByExpiry or BetaByTenor fixes beta node by node.
	BetaByExpiry Schedule `yaml:"beta_by_expiry,omitempty"`
	BetaByTenor  Schedule `yaml:"beta_by_tenor,omitempty"`
	// Gamma is a number, fitted, or default for 1. Only zabr has one.
	Gamma Choice `yaml:"gamma,omitempty"`
	// Rho is a number, or fitted.
	Rho   Choice  `yaml:"rho"`
	Shift float64 `yaml:"shift"`
	// ShiftByTenor, if given, replaces Shift.
	ShiftByTenor Schedule `yaml:"shift_by_tenor,omitempty"`
	// ATM says whether the smile goes through the ATM quote, Loss whether outliers are discounted, and
	// Weights what makes one quote count for more than another.
	ATM     string `yaml:"atm"`
	Loss    string `yaml:"loss"`
	Weights string `yaml:"weights"`
	// DefaultSpread is the bid-ask spread assumed in a smile whose quotes are all mids.
	DefaultSpread float64 `yaml:"default_spread"`
	// MinOutlier is the least distance from the smile at which a quote is marked as an outlier.
	MinOutlier float64 `yaml:"min_outlier"`
	// PoorFit is the error near the money above which a fit is called poor. The wings get more room.
	PoorFit float64 `yaml:"poor_fit"`
}

// The values of Settings.ATM, Settings.Loss and Settings.Weights.
const (
	ATMMatched = "matched"
	ATMFree    = "free"

	LossRobust  = "robust"
	LossSquared = "squared"

	WeightsSpread = "spread"
	WeightsVega   = "vega"
	WeightsEqual  = "equal"
)

const (
	bp = 1e-4

	maxShift     = 0.5
	maxTolerance = 100 * bp
	shiftedBeta  = 0.5
	freeBeta     = 0.1
)

// DefaultSettings is Hagan's normal vol with beta 0.5 and a 3% shift, through the ATM quote.
func DefaultSettings() Settings {
	return Settings{
		Model: sabr.Default, Shift: 0.03, ATM: ATMMatched, Loss: LossRobust, Weights: WeightsSpread,
		DefaultSpread: 1 * bp, MinOutlier: 2 * bp, PoorFit: 3 * bp,
	}
}

// Mode says where a parameter's value comes from.
type Mode int

// The modes.
const (
	ModelDefault Mode = iota
	Fixed
	Fitted
	History // estimated by the caller from past ATM vols and forwards, and passed as Problem.Beta
)

var modeNames = [...]string{ModelDefault: "default", Fitted: "fitted", History: "history"}

// Choice is a parameter's setting, written as a number or as the name of a mode.
type Choice struct {
	Mode  Mode
	Value float64 // when Fixed
}

// FixedAt chooses a value.
func FixedAt(value float64) Choice { return Choice{Mode: Fixed, Value: value} }

func (c Choice) String() string {
	switch c.Mode {
	case Fixed:
		return strconv.FormatFloat(c.Value, 'g', -1, 64)
	case ModelDefault, Fitted, History:
		return modeNames[c.Mode]
	}
	return fmt.Sprintf("mode %d", c.Mode)
}

// check refuses a value that the fit would silently ignore.
func (c Choice) check(key string) error {
	switch {
	case c.Mode < ModelDefault || c.Mode > History:
		return fmt.Errorf("%s: %s is unknown", key, c)
	case c.Mode != Fixed && c.Value != 0:
		return fmt.Errorf("%s: the value %g has no effect in the mode %s: use FixedAt", key, c.Value, c)
	}
	return nil
}

// MarshalText writes what UnmarshalText reads.
func (c Choice) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads a number, fitted, history or default.
func (c *Choice) UnmarshalText(text []byte) error {
	if mode := slices.Index(modeNames[:], string(text)); mode >= 0 && len(text) > 0 {
		*c = Choice{Mode: Mode(mode)}
		return nil
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return fmt.Errorf("%.40q is not a choice of beta, gamma or rho: write a number, fitted, default or (for beta) history", text)
	}
	*c = FixedAt(value)
	return nil
}

// Schedule gives a value at some periods. It is linear between them and flat beyond.
type Schedule map[period.Period]float64

type knot struct{ years, value float64 }

type knots []knot

func (s Schedule) periods() []period.Period {
	return slices.SortedFunc(maps.Keys(s), period.Period.Compare)
}

func (s Schedule) knots() (k knots) {
	for _, p := range s.periods() {
		k = append(k, knot{p.Years(), s[p]})
	}
	return k
}

func (k knots) at(p period.Period) float64 {
	years, before := p.Years(), k[0]
	if years <= before.years {
		return before.value
	}
	for _, after := range k[1:] {
		if years < after.years {
			return before.value + (after.value-before.value)*(years-before.years)/(after.years-before.years)
		}
		before = after
	}
	return before.value
}

// Validate names the first key whose value cannot be used.
func (s Settings) Validate() error {
	model, err := sabr.Lookup(s.Model)
	if err != nil {
		return fmt.Errorf("model: %w", err)
	}
	for _, err := range []error{
		s.Beta.check("beta"),
		s.Rho.check("rho"),
		s.Gamma.check("gamma"),
		s.checkGamma(model.Domain()),
		s.checkBeta(model.Domain()),
		s.checkRho(model.Domain()),
		checkShift("shift", s.Shift),
		s.ShiftByTenor.check("shift_by_tenor", checkShift),
		oneOf("atm", s.ATM, ATMMatched, ATMFree),
		oneOf("loss", s.Loss, LossRobust, LossSquared),
		oneOf("weights", s.Weights, WeightsSpread, WeightsVega, WeightsEqual),
		checkTolerance("default_spread", s.DefaultSpread),
		checkTolerance("min_outlier", s.MinOutlier),
		checkTolerance("poor_fit", s.PoorFit),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

func (s Settings) checkBeta(d sabr.Domain) error {
	inRange := func(key string, beta float64) error {
		switch {
		case 0 <= beta && beta <= d.MaxBeta:
			return nil
		case d.MaxBeta == 0:
			return fmt.Errorf("%s: %s is a normal model, whose beta is always 0", key, s.Model)
		}
		return fmt.Errorf("%s: %g is outside 0 to %g, the range of %s", key, beta, d.MaxBeta, s.Model)
	}
	estimated := s.Beta.Mode == Fitted || s.Beta.Mode == History
	switch {
	case len(s.BetaByExpiry) > 0 && len(s.BetaByTenor) > 0:
		return errors.New("beta_by_tenor: give this or beta_by_expiry, not both")
	case s.Beta.Mode == Fitted && len(s.BetaByExpiry)+len(s.BetaByTenor) > 0:
		return errors.New("beta: it cannot be fitted while beta_by_expiry or beta_by_tenor fixes it")
	case estimated && d.MaxBeta == 0:
		return inRange("beta", math.NaN())
	}
	if err := inRange("beta", s.Beta.Value); err != nil {
		return err
	}
	if err := s.BetaByExpiry.check("beta_by_expiry", inRange); err != nil {
		return err
	}
	return s.BetaByTenor.check("beta_by_tenor", inRange)
}

func (s Settings) checkGamma(d sabr.Domain) error {
	switch {
	case s.Gamma.Mode == ModelDefault:
	case d.MaxGamma == 0:
		return fmt.Errorf("gamma: %s has none: choose the model zabr, or write default", s.Model)
	case s.Gamma.Mode == History:
		return errors.New("gamma: only beta can come from history: write a number or fitted")
	case s.Gamma.Mode == Fitted && s.Beta.Mode == Fitted:
		return errors.New("gamma: one smile cannot tell both gamma and beta: fix one of them")
	case !(0 <= s.Gamma.Value && s.Gamma.Value <= d.MaxGamma):
		return fmt.Errorf("gamma: %g is outside 0 to %g", s.Gamma.Value, d.MaxGamma)
	}
	return nil
}

func (s Settings) checkRho(d sabr.Domain) error {
	switch {
	case s.Rho.Mode == History:
		return errors.New("rho: only beta can come from history: write a number or fitted")
	case !d.UsesRho && (s.Rho.Mode == Fitted || s.Rho.Value != 0):
		return fmt.Errorf("rho: it is always 0 in %s: absorbing_map and free_map take a correlation", s.Model)
	case !(math.Abs(s.Rho.Value) <= maxRho):
		return fmt.Errorf("rho: %g is outside -%g to %g", s.Rho.Value, maxRho, maxRho)
	}
	return nil
}

func (s Schedule) check(key string, check func(key string, value float64) error) error {
	for _, p := range s.periods() {
		if err := check(key+"."+p.String(), s[p]); err != nil {
			return err
		}
	}
	return nil
}

func checkShift(key string, shift float64) error {
	if !(0 <= shift && shift <= maxShift) {
		return fmt.Errorf("%s: %g is outside 0 to %g: write a decimal (3%% = 0.03)", key, shift, maxShift)
	}
	return nil
}

func checkTolerance(key string, vol float64) error {
	if !(0 < vol && vol <= maxTolerance) {
		return fmt.Errorf("%s: %g must be above 0 and at most %g: write a decimal (2 bp = 0.0002)", key, vol, maxTolerance)
	}
	return nil
}

func oneOf(key, value string, allowed ...string) error {
	if !slices.Contains(allowed, value) {
		return fmt.Errorf("%s: %.40q is not one of %v", key, value, allowed)
	}
	return nil
}
