package offline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/lmm"
)

// MaxCorrections is far more rounds than the bias needs to settle.
const MaxCorrections = 10

// ValidationOptions say how to validate.
type ValidationOptions struct {
	// Simulation is the final one. The corrections use the same, on other paths.
	Simulation simulate.Config
	// Corrections is how many times to measure the bias and refit.
	Corrections int
	// Progress, if not nil, is told of each stage and the share of it that is done.
	Progress func(stage string, done float64)
}

// DefaultValidationOptions make the same three rounds of correction as the live service.
func DefaultValidationOptions() ValidationOptions {
	return ValidationOptions{Simulation: simulate.DefaultConfig(), Corrections: 3}
}

// Validate reports the first bad value, starting with its name.
func (o ValidationOptions) Validate() error {
	if o.Corrections < 0 || o.Corrections > MaxCorrections {
		return fmt.Errorf("corrections: %d is not between 0 and %d", o.Corrections, MaxCorrections)
	}
	return o.Simulation.Validate()
}

// Validation is one market's result.
type Validation struct {
	// Model is the event that was simulated, with the figures of that simulation.
	Model *events.LMM
	*calibrate.Repricing
	Summary events.LMMSimulation
	// Uncorrected has the figures of the model before any correction, and is nil if there was none.
	Uncorrected       *events.LMMSimulation
	ValidationOptions ValidationOptions
}

// Validator collects the curves and smiles of any number of markets.
type Validator struct {
	config *config.Config
	cores  map[string]*lmm.Core
}

// NewValidator returns a collection with none.
func NewValidator(settings *config.Config) *Validator {
	return &Validator{config: settings, cores: map[string]*lmm.Core{}}
}

// Add takes the smile service's events of one tick time. Only the final state is validated, so the
// model is fitted along the way only where its correlation comes from history.
func (m *Validator) Add(ctx context.Context, batch []events.Event) error {
	for _, event := range batch {
		switch event.(type) {
		case *events.Smile, *events.Forwards, *events.Screen, *events.Caplets, *events.SpreadVols:
			_, market := services.Split(event.Subject())
			m.core(market).Apply(&services.Input{Subject: event.Subject(), Event: event})
		}
	}
	for name, c := range m.cores {
		if m.config.Market(name).LMM.History.Enabled {
			if _, err := c.Flush(ctx, time.Time{}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *Validator) core(name string) *lmm.Core {
	if m.cores[name] == nil {
		m.cores[name] = lmm.New(name, m.config.Market(name).LMM)
	}
	return m.cores[name]
}

// Names lists the markets in alphabetical order.
func (m *Validator) Names() []string { return slices.Sorted(maps.Keys(m.cores)) }

// ErrNoModel marks a market whose quotes give nothing to simulate.
var ErrNoModel = errors.New("nothing to simulate")

// Validate calibrates a market to its newest quotes, corrects the model, and reprices them.
func (m *Validator) Validate(ctx context.Context, name string, options ValidationOptions) (*Validation, error) {
	c, report := m.core(name), &Validation{ValidationOptions: options}
	if options.Progress == nil {
		options.Progress = func(string, float64) {}
	}
	options.Progress("calibrating", 0)
	for round := 0; ; round++ {
		event, err := fit(ctx, c)
		if err != nil {
			return nil, err
		}
		if round == options.Corrections {
			repricing, summary, err := c.Reprice(ctx, options.round(round))
			if err != nil {
				return nil, err
			}
			report.Repricing = repricing
			report.Summary = *summary
			report.Model = new(*event)
			report.Model.Simulation = summary
			return report, nil
		}
		summary, err := c.Correct(ctx, options.round(round))
		if err != nil {
			return nil, err
		}
		if round == 0 {
			report.Uncorrected = summary
		}
	}
}

// round configures a simulation. Only the last correction's noise stays in the model, so those
// before it make do with fewer paths.
func (o ValidationOptions) round(round int) simulate.Config {
	simulation, stage := o.Simulation, "repricing"
	if round < o.Corrections {
		simulation.Seed = ^simulation.Seed
		stage = fmt.Sprintf("measuring the bias, round %d of %d", round+1, o.Corrections)
	}
	const fewer, maxFewer = 4, 2
	for range min(o.Corrections-1-round, maxFewer) {
		simulation.Paths = max(simulation.Paths/fewer, simulate.MinPaths)
	}
	simulation.Progress = func(done, total int) { o.Progress(stage, float64(done)/float64(total)) }
	return simulation
}

// fit returns the model of the core's newest quotes, and never one that is held from earlier ones.
func fit(ctx context.Context, c *lmm.Core) (*events.LMM, error) {
	if _, err := c.Flush(ctx, time.Time{}); err != nil {
		return nil, err
	}
	reason := "no quotes"
	for _, event := range c.Latest() {
		switch e := event.(type) {
		case *events.Notice:
			reason = e.Message
		case *events.LMM:
			if e.Status != events.StatusHeld {
				return e, nil
			}
			reason = e.Reason
		}
	}
	return nil, fmt.Errorf("%w: %s", ErrNoModel, reason)
}
