package monitor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

const bp = 1e-4

// Settings are one market's thresholds. Vols are decimals, and durations run on the market's clock
// unless they say otherwise.
type Settings struct {
	// Disabled names the rules that never fire.
	Disabled []string `yaml:"disabled"`
	// Hold is how long a standing condition is pending before it fires.
	Hold time.Duration `yaml:"hold"`
	// Clear is how long a condition must be gone before its alert resolves.
	Clear time.Duration `yaml:"clear"`
	// Gather is how long an alert waits for more nodes to join it.
	Gather time.Duration `yaml:"gather"`
	// MarketNodes is the number of nodes that make one alert instead of one each.
	MarketNodes int `yaml:"market_nodes"`

	// FitError limits a smile's RMS error, and LMMGap the LMM's.
	FitError float64 `yaml:"fit_error"`
	LMMGap   float64 `yaml:"lmm_gap"`
	// LMMGapATM limits the LMM's error at the money at any one swaption.
	LMMGapATM float64 `yaml:"lmm_gap_atm"`
	// Triangle is how far a swaption's ATM vol may be above what its two pieces allow.
	Triangle float64 `yaml:"triangle"`
	// ErrorRatio raises the first three limits to this multiple of the error usual over recent days.
	// Zero keeps them fixed.
	ErrorRatio float64 `yaml:"error_ratio"`
	// LMMCorrections keeps every correction between this factor and its inverse.
	LMMCorrections float64 `yaml:"lmm_corrections"`

	// A jump is a change above both Jump and JumpSigmas times the recent changes.
	Jump       Moves   `yaml:"jump"`
	JumpSigmas float64 `yaml:"jump_sigmas"`
	// A drift is a distance from the average over DriftHorizon that is above both Drift and
	// DriftSigmas times what ordinary moves explain.
	Drift        Moves         `yaml:"drift"`
	DriftSigmas  float64       `yaml:"drift_sigmas"`
	DriftHorizon time.Duration `yaml:"drift_horizon"`
	// DailyMove is an ordinary day's move, until the market has shown its own.
	DailyMove Moves `yaml:"daily_move"`

	// StaleAfter is the least time for which a node that used to move must stand still.
	StaleAfter time.Duration `yaml:"stale_after"`
	// SilentAfter is the least time without a tick, on the wall clock.
	SilentAfter time.Duration `yaml:"silent_after"`
	// RejectBurst refused ticks within RejectWindow are a burst.
	RejectBurst  int           `yaml:"reject_burst"`
	RejectWindow time.Duration `yaml:"reject_window"`
}

// Moves gives a size to each quantity that is followed. G and H are relative; the rest are absolute.
type Moves struct {
	ATM         float64 `yaml:"atm"`
	Rho         float64 `yaml:"rho"`
	Nu          float64 `yaml:"nu"`
	Beta        float64 `yaml:"beta"`
	G           float64 `yaml:"g"`
	H           float64 `yaml:"h"`
	Correlation float64 `yaml:"correlation"`
}

// DefaultSettings suit tick data and daily data alike.
func DefaultSettings() Settings {
	return Settings{
		Hold: 10 * time.Second, Clear: 30 * time.Second, Gather: time.Second, MarketNodes: 3,
		FitError: 2 * bp, LMMGap: 3 * bp, LMMGapATM: 10 * bp, ErrorRatio: 3, LMMCorrections: 2, Triangle: 1 * bp,
		Jump:       Moves{ATM: 3 * bp, Rho: 0.08, Nu: 0.06, Beta: 0.1, G: 0.05, H: 0.1, Correlation: 0.05},
		JumpSigmas: 6,
		Drift:      Moves{ATM: 4 * bp, Rho: 0.08, Nu: 0.06, Beta: 0.1, G: 0.08, H: 0.12, Correlation: 0.05},
		DailyMove:  Moves{ATM: 1.5 * bp, Rho: 0.02, Nu: 0.015, Beta: 0.02, G: 0.02, H: 0.03, Correlation: 0.01},

		DriftSigmas: 4, DriftHorizon: 24 * time.Hour,
		StaleAfter: 5 * time.Minute, SilentAfter: 30 * time.Second,
		RejectBurst: 10, RejectWindow: time.Minute,
	}
}

// Validate names the first key whose value cannot be used.
func (s Settings) Validate() error {
	for _, rule := range s.Disabled {
		if !slices.Contains(Rules(), rule) {
			return fmt.Errorf("disabled: %q is not a rule: choose from %s", rule, strings.Join(Rules(), ", "))
		}
	}
	const year = 366 * day
	return cmp.Or(
		within("hold", s.Hold, 0, year),
		within("clear", s.Clear, 0, year),
		within("gather", s.Gather, 0, year),
		within("market_nodes", s.MarketNodes, 2, 1_000_000),
		checkVol("fit_error", s.FitError),
		checkVol("lmm_gap", s.LMMGap),
		checkVol("lmm_gap_atm", s.LMMGapATM),
		checkVol("triangle", s.Triangle),
		within("error_ratio", s.ErrorRatio, 0, 100),
		within("lmm_corrections", s.LMMCorrections, 1.001, 1000),
		s.Jump.validate("jump"),
		within("jump_sigmas", s.JumpSigmas, 0, 1000),
		s.Drift.validate("drift"),
		within("drift_sigmas", s.DriftSigmas, 0, 1000),
		within("drift_horizon", s.DriftHorizon, time.Minute, year),
		s.DailyMove.validate("daily_move"),
		within("stale_after", s.StaleAfter, time.Second, year),
		within("silent_after", s.SilentAfter, time.Second, year),
		within("reject_burst", s.RejectBurst, 1, 1_000_000_000),
		within("reject_window", s.RejectWindow, time.Second, day),
	)
}

func (m Moves) validate(key string) error {
	check := func(name string, value float64) error { return within(key+"."+name, value, 0.0001, 10) }
	return cmp.Or(checkVol(key+".atm", m.ATM), check("rho", m.Rho), check("nu", m.Nu), check("beta", m.Beta),
		check("g", m.G), check("h", m.H), check("correlation", m.Correlation))
}

func checkVol(key string, vol float64) error {
	if vol > 0 && vol <= 0.1 {
		return nil
	}
	return fmt.Errorf("%s: %v must be above 0 and at most 0.1: write a decimal (2 bp = 0.0002)", key, vol)
}

func within[T cmp.Ordered](key string, value, lowest, highest T) error {
	if lowest <= value && value <= highest {
		return nil
	}
	return fmt.Errorf("%s: %v is not between %v and %v", key, value, lowest, highest)
}
