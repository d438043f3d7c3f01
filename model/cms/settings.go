package cms

import (
	"fmt"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// The values of Settings.Wing.
const (
	WingUsual   = "usual"   // gamma in a zabr market, mixture in a mixture's, and beta in any other
	WingBeta    = "beta"    // beta, in the market's own model if it has one, and in hagan if not
	WingGamma   = "gamma"   // ZABR's gamma
	WingMixture = "mixture" // the vol of vol and the weight of the full mixture's normal component
	WingNone    = "none"    // the smiles stay as the swaptions left them
)

// Settings are a desk's choices for the CMS rates of one market. Start from DefaultSettings.
type Settings struct {
	// LowerCutoff and UpperCutoff are the strikes between which options replicate a rate.
	LowerCutoff float64 `yaml:"lower_cutoff"`
	UpperCutoff float64 `yaml:"upper_cutoff"`
	// MeanReversion shapes the curve's move for a given move of the swap rate. More of it adds convexity.
	MeanReversion float64 `yaml:"mean_reversion"`
	// Period is that of both legs of a CMS swap, and the tenor of its floating rate.
	Period period.Period `yaml:"period"`
	// Wing says what Pin may move.
	Wing string `yaml:"wing"`
}

// DefaultSettings replicate from -100% to 100% with no mean reversion, and pay every three months.
func DefaultSettings() Settings {
	return Settings{LowerCutoff: -1, UpperCutoff: 1, Period: period.Period{Months: 3}, Wing: WingUsual}
}

// Validate names the first key whose value cannot be used.
func (s Settings) Validate() error {
	switch {
	case !(s.LowerCutoff >= -5 && s.LowerCutoff <= 0):
		return fmt.Errorf("lower_cutoff: %g is not between -5 and 0: write a decimal (-100%% = -1)", s.LowerCutoff)
	case !(s.UpperCutoff >= 0.1 && s.UpperCutoff <= 5):
		return fmt.Errorf("upper_cutoff: %g is not between 0.1 and 5: write a decimal (100%% = 1)", s.UpperCutoff)
	case !(s.MeanReversion >= -0.1 && s.MeanReversion <= 0.5):
		return fmt.Errorf("mean_reversion: %g is not between -0.1 and 0.5: write a decimal (2%% = 0.02)", s.MeanReversion)
	case s.Period.Months < 1 || s.Period.Months > 12:
		return fmt.Errorf("period: %s is not from 1M to 1Y", s.Period)
	case !slices.Contains([]string{WingUsual, WingBeta, WingGamma, WingMixture, WingNone}, s.Wing):
		return fmt.Errorf("wing: %.40q is not usual, beta, gamma, mixture or none", s.Wing)
	}
	return nil
}
