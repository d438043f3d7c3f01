package lmm

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
)

// SimulationSettings control the live service's Monte Carlo check of its own model.
type SimulationSettings struct {
	// Enabled simulates the model in the background, publishes its error, and calibrates net of the
	// formula's bias. The model then depends on when the simulations ran, as well as on the quotes.
	Enabled bool `yaml:"enabled"`
	Paths   int  `yaml:"paths"`
	// Pause is the least time from the end of one simulation to the start of the next.
	Pause time.Duration `yaml:"pause"`
	// CPUShare is how much of one core a simulation may take.
	CPUShare float64 `yaml:"cpu_share"`
}

func defaultSimulationSettings() SimulationSettings {
	return SimulationSettings{Paths: simulate.DefaultConfig().Paths, Pause: 5 * time.Minute, CPUShare: 0.5}
}

// validate reports the first bad value, starting with its key.
func (s SimulationSettings) validate() error {
	if s.Pause < 0 {
		return fmt.Errorf("pause: %s is negative", s.Pause)
	}
	if !(s.CPUShare >= 0.01 && s.CPUShare <= 1) {
		return fmt.Errorf("cpu_share: %v is outside 0.01 to 1", s.CPUShare)
	}
	return s.config(0).Validate()
}

func (s SimulationSettings) config(seed uint64) simulate.Config {
	config := simulate.DefaultConfig()
	config.Paths = s.Paths
	config.Seed = seed
	config.Workers = 1
	return config
}

// simulationTurn lets one market of the process simulate at a time.
var simulationTurn = make(chan struct{}, 1)

// background runs a core's simulations, one after another. Each draws new paths, so the error that
// it finds owes nothing to the paths that measured the bias.
type background struct {
	// done is not nil from the start of a simulation until its result is taken, which is nil if it failed.
	done   chan *repricing
	cancel context.CancelFunc
	// seq is that of the model simulated last, which if settled needs no other simulation.
	// None starts before next.
	seq     uint64
	settled bool
	next    time.Time
}

// simulate takes in a simulation that has ended, or starts one that is due. It never waits.
func (c *Core) simulate(now time.Time) {
	b, settings := &c.background, c.settings.Simulation
	if !settings.Enabled || now.IsZero() {
		return
	}
	select {
	case r := <-b.done:
		b.cancel()
		b.done = nil
		b.settled = true
		b.next = now.Add(settings.Pause)
		if r == nil {
			return
		}
		corrected := len(c.bias)
		c.Correct(r.Repricing)
		c.simulation = r.summary
		if 2*corrected < len(c.bias) { // the figures are of a model that was mostly uncorrected: replace them soon
			b.settled = false
			b.next = now
		}
	default:
		fitted := c.result != nil && c.last.Status != events.StatusHeld
		if b.done == nil && fitted && !now.Before(b.next) && (!b.settled || c.last.Seq != b.seq) {
			b.start(c.last, c.result, settings, uint64(now.UnixNano()))
		}
	}
}

func (b *background) start(event *events.LMM, fit *calibrate.Result, settings SimulationSettings, seed uint64) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan *repricing, 1)
	b.done = done
	b.cancel = cancel
	b.seq = event.Seq
	go func() {
		r, err := repriceGently(ctx, event, fit, settings, seed)
		if err != nil && ctx.Err() == nil {
			slog.Warn("the simulation failed, and the last bias stays", "market", event.Market, "error", err)
		}
		done <- r
	}()
}

// repriceGently waits its turn, and rests after each block of paths in proportion to the time it took.
// It gives a panic as an error, since nothing else on its goroutine would keep the process alive.
func repriceGently(
	ctx context.Context, event *events.LMM, fit *calibrate.Result, s SimulationSettings, seed uint64,
) (_ *repricing, err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v\n%s", value, debug.Stack())
		}
	}()
	select {
	case simulationTurn <- struct{}{}:
		defer func() { <-simulationTurn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	config, resumed := s.config(seed), time.Now()
	config.Progress = func(int, int) {
		select {
		case <-time.After(time.Duration(float64(time.Since(resumed)) * (1/s.CPUShare - 1))):
		case <-ctx.Done():
		}
		resumed = time.Now()
	}
	return reprice(ctx, event, fit, config)
}

// restoreBias takes the bias back from the last event, so that a restart does not move the model.
func (c *Core) restoreBias() {
	if !c.settings.Simulation.Enabled || c.last == nil || c.last.Simulation == nil {
		return
	}
	c.bias = map[period.Node][]calibrate.Bias{}
	c.simulation = c.last.Simulation
	for _, s := range c.last.Swaptions {
		if at, err := period.ParseNode(s.Expiry, s.Tenor); err == nil {
			for _, point := range s.Bias {
				c.bias[at] = append(c.bias[at], calibrate.Bias(point))
			}
		}
	}
}

// Close stops a simulation that is running, and waits for it.
func (c *Core) Close() error {
	if b := &c.background; b.done != nil {
		b.cancel()
		<-b.done
		b.done = nil
	}
	return nil
}
