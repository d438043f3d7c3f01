package lmm

import (
	"fmt"
	"time"

	"github.com/volstream/volstream/internal/model/lmmfit"
)

// Settings are a market's lmm section.
type Settings struct {
	lmmfit.Settings `yaml:",inline"`
	// DegradedRMS is the RMS error above which a fit is degraded.
	DegradedRMS float64         `yaml:"degraded_rms"`
	History     HistorySettings `yaml:"history"`
}

// HistorySettings control the correlation that is estimated from the market's own moves.
type HistorySettings struct {
	// Enabled makes the estimate the prior, once it rests on MinSamples changes.
	Enabled bool `yaml:"enabled"`
	// Interval is the market time between samples, and HalfLife the age at which one counts half.
	Interval   time.Duration `yaml:"interval"`
	HalfLife   time.Duration `yaml:"half_life"`
	MinSamples int           `yaml:"min_samples"`
}

// DefaultSettings are Rebonato's model on a 6M grid, calibrated jointly under the configured prior.
func DefaultSettings() Settings {
	const day = 24 * time.Hour
	return Settings{
		Settings: lmmfit.DefaultSettings(), DegradedRMS: 0.0005,
		History: HistorySettings{Interval: day, HalfLife: 90 * day, MinSamples: 40},
	}
}

// Validate reports the first bad value or combination, starting with its key.
func (s Settings) Validate() error {
	if !(s.DegradedRMS > 0 && s.DegradedRMS <= 0.1) {
		return fmt.Errorf("degraded_rms: %v is outside 0 to 0.1 (5 bp is 0.0005)", s.DegradedRMS)
	}
	return s.Settings.Validate()
}
