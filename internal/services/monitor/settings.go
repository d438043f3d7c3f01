package monitor

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// The rules. Their names are the last token of an alert's subject.
const (
	ruleFitError      = "fit_error"
	ruleATMJump       = "atm_jump"
	ruleParamJump     = "param_jump"
	ruleSmileDrift    = "smile_drift"
	ruleAtBound       = "at_bound"
	ruleArbitrage     = "arbitrage"
	ruleStaleQuotes   = "stale_quotes"
	ruleLMMDrift      = "lmm_drift"
	ruleLMMCorrection = "lmm_corrections"
	ruleLMMGap        = "lmm_gap"
	ruleSilentFeed    = "silent_feed"
	ruleRejectBurst   = "reject_burst"
)

// Rules lists the name of every rule.
func Rules() []string {
	return []string{
		ruleFitError, ruleATMJump, ruleParamJump, ruleSmileDrift, ruleAtBound, ruleArbitrage, ruleStaleQuotes,
		ruleLMMDrift, ruleLMMCorrection, ruleLMMGap, ruleSilentFeed, ruleRejectBurst,
	}
}

// Settings are one market's thresholds. Vols are decimals, and durations run on the market's clock
// unless they say otherwise.
type Settings struct {
	// Disabled names the rules that never fire.
	Disabled []string `yaml:"disabled"`
	// Hold is how long a standing condition is pending before it fires. Jumps fire at once.
	Hold time.Duration `yaml:"hold"`
	// Clear is how long a condition must be gone before its alert resolves.
	Clear time.Duration `yaml:"clear"`
	// FitError is the RMS error of a smile above which fit_error fires.
	FitError float64 `yaml:"fit_error"`
}

// DefaultSettings suit tick data and daily data alike.
func DefaultSettings() Settings {
	return Settings{Hold: 10 * time.Second, Clear: time.Minute, FitError: 0.0002}
}

// Validate names the first key whose value cannot be used.
func (s Settings) Validate() error {
	for _, rule := range s.Disabled {
		if !slices.Contains(Rules(), rule) {
			return fmt.Errorf("disabled: %q is not a rule: choose from %s", rule, strings.Join(Rules(), ", "))
		}
	}
	if s.Hold < 0 {
		return fmt.Errorf("hold: %v is negative", s.Hold)
	}
	if s.Clear < 0 {
		return fmt.Errorf("clear: %v is negative", s.Clear)
	}
	if math.IsNaN(s.FitError) || s.FitError <= 0 || s.FitError > 0.1 {
		return fmt.Errorf("fit_error: %v is not between 0 and 0.1: write a decimal (2 bp = 0.0002)", s.FitError)
	}
	return nil
}
