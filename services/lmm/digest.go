package lmm

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/model/correlation"
)

// A snapshot holds digests of the settings, to tell whether its solution still suits them. A digest
// hashes the settings that the format began with, in the fixed form below, and then each later
// setting that is not at its default. A new setting therefore costs nobody a warm start until they
// change it. Never edit these types.

type firstModelSettings struct {
	Model, Dynamics, Calibration, Approximation, Formula, Grid string

	Beta                 *float64
	Betas                map[string]float64
	Shift                float64
	G                    string
	Degree               int
	MaxOffset, ATMWeight float64
	Correlation          struct {
		Rate, Vol, Cross struct {
			Form   string
			Params map[string]float64
			Fixed  bool
		}
		Rank int
		Pull float64
	}
	Workers int
}

type firstSettings struct {
	firstModelSettings
	DegradedRMS float64
	History     struct {
		Enabled              bool
		Interval             time.Duration
		HalfLife, MinSamples int
	}
	Simulation struct {
		Enabled  bool
		Paths    int
		Pause    time.Duration
		CPUShare float64
	}
}

// digests are of all the settings, and of those that give a stored solution its meaning.
func digests(s Settings) (all, model string) {
	s.Workers = 0 // which changes no result
	defaults := DefaultSettings()
	return digest[firstSettings](s, defaults), digest[firstModelSettings](s.Settings, defaults.Settings)
}

// withFirstDefaults gives the settings that the same configuration meant to the first release.
func withFirstDefaults(s Settings) Settings {
	if vol := &s.Correlation.Vol; vol.Form == correlation.Flattening {
		vol.Form = correlation.Exponential
	}
	if s.Simulation == defaultSimulationSettings() {
		s.Simulation = SimulationSettings{Paths: 100_000, Pause: 5 * time.Minute, CPUShare: 0.5}
	}
	return s
}

func digest[First any](settings, defaults any) string {
	var first First
	recast(settings, &first)
	text, _ := json.Marshal(first) // it has just been read from JSON

	known, usual := leaves(first), leaves(defaults)
	later := leaves(settings)
	maps.DeleteFunc(later, func(path, value string) bool { return known[path] != "" || usual[path] == value })
	for _, path := range slices.Sorted(maps.Keys(later)) {
		text = fmt.Appendf(text, "\n%s=%s", path, later[path])
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(text))
}

// recast copies the fields that have the same names. It can fail only for settings that Validate
// refuses, which have no solution to keep.
func recast(from, to any) {
	text, _ := json.Marshal(from)
	_ = json.Unmarshal(text, to)
}

// leaves gives the JSON of every value that is not an object, by its path.
func leaves(settings any) map[string]string {
	found := map[string]string{}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		object, ok := value.(map[string]any)
		if !ok {
			text, _ := json.Marshal(value) // it has just been read from JSON
			found[path] = string(text)
		}
		for key, inner := range object {
			walk(path+"."+key, inner)
		}
	}
	var tree any
	recast(settings, &tree)
	walk("", tree)
	return found
}
