// Package catalog is the one list of the services, from which both drivers are wired.
package catalog

import (
	"log/slog"
	"runtime"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/density"
	"github.com/volstream/volstream/services/instruments"
	"github.com/volstream/volstream/services/lmm"
	"github.com/volstream/volstream/services/monitor"
	"github.com/volstream/volstream/services/notifier"
	"github.com/volstream/volstream/services/recorder"
	"github.com/volstream/volstream/services/smiles"
	"github.com/volstream/volstream/state/history"
)

// Environment is what a process gives its services. The file driver has only Settings.
type Environment struct {
	// Settings returns a market's settings as they now stand.
	Settings    func(market string) config.Market
	LMMInterval time.Duration
	// BesideTicks is set in a process that also answers live ticks.
	BesideTicks bool
	// Influx is nil without --influx-url.
	Influx   *history.Influx
	Notifier notifier.Config
	Metrics  prometheus.Registerer
}

// Calculations lists the services that turn messages into events, which both drivers run. Each
// comes after those whose events it reads.
func Calculations(env Environment) []services.Definition {
	return []services.Definition{
		smiles.Service(func(market string) smiles.Settings { return env.Settings(market).Smiles() }),
		instruments.Service(func(market string) instruments.Settings { return env.Settings(market).Instruments() }),
		lmm.Service(env.lmmSettings, env.LMMInterval),
		density.Service(),
		monitor.Service(func(market string) monitor.Settings { return env.Settings(market).Alerts }),
	}
}

// externals lists the services that write to other systems, which only the live driver runs.
var externals = []struct {
	name   string
	define func(Environment) ([]services.Definition, error)
}{
	{"recorder", func(env Environment) ([]services.Definition, error) {
		return recorder.Service(env.Influx, env.Metrics)
	}},
	{"notifier", func(env Environment) ([]services.Definition, error) {
		return notifier.Service(env.Notifier, env.Metrics)
	}},
}

func (env Environment) lmmSettings(market string) lmm.Settings {
	settings := env.Settings(market).LMM
	if settings.Workers == 0 && env.BesideTicks {
		// A fit on every core would keep the ticks waiting.
		settings.Workers = max(1, runtime.GOMAXPROCS(0)/2)
	}
	return settings
}

// Names lists the services in the order in which data flows through them.
func Names() []string {
	var names []string
	for _, definition := range Calculations(Environment{}) {
		names = append(names, definition.Name)
	}
	for _, external := range externals {
		names = append(names, external.name)
	}
	return names
}

// Build defines the named services for the live driver, or all of them if none is named.
func Build(names []string, env Environment) ([]services.Definition, error) {
	leftOut := func(name string) bool { return len(names) > 0 && !slices.Contains(names, name) }
	definitions := slices.DeleteFunc(Calculations(env), func(d services.Definition) bool { return leftOut(d.Name) })
	for _, external := range externals {
		if leftOut(external.name) {
			continue
		}
		parts, err := external.define(env)
		if err != nil {
			return nil, err
		}
		if len(parts) == 0 && len(names) > 0 {
			slog.Warn("the " + external.name + ` is idle: give it somewhere to write (see "volstream serve --help")`)
		}
		definitions = append(definitions, parts...)
	}
	return definitions, nil
}
