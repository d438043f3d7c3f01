package lmm

import (
	"fmt"

	"github.com/volstream/volstream/model/lmm/calibrate"
)

// Settings are a market's lmm section.
type Settings struct {
	calibrate.Settings `yaml:",inline"`
	// DegradedRMS is the RMS error above which a fit is degraded.
	DegradedRMS float64            `yaml:"degraded_rms"`
	History     HistorySettings    `yaml:"history"`
	Simulation  SimulationSettings `yaml:"simulation"`
}

// DefaultSettings are Rebonato's model on a 6M grid, calibrated jointly under the configured prior.
func DefaultSettings() Settings {
	return Settings{
		Settings: calibrate.DefaultSettings(), DegradedRMS: 0.0005,
		History:    defaultHistorySettings(),
		Simulation: defaultSimulationSettings(),
	}
}

// Validate reports the first bad value or combination, starting with its key.
func (s Settings) Validate() error {
	if !(s.DegradedRMS > 0 && s.DegradedRMS <= 0.1) {
		return fmt.Errorf("degraded_rms: %v is outside 0 to 0.1 (5 bp is 0.0005)", s.DegradedRMS)
	}
	if err := s.History.validate(); err != nil {
		return fmt.Errorf("history.%w", err)
	}
	if err := s.Simulation.validate(); err != nil {
		return fmt.Errorf("simulation.%w", err)
	}
	return s.Settings.Validate()
}
