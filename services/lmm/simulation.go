package lmm

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/lmm/simulate"
)

// SimulationSettings control the correction of the model by Monte Carlo simulation.
type SimulationSettings struct {
	// Enabled simulates the live model in the background, and corrects it for the formula's bias.
	Enabled bool `yaml:"enabled"`
	Paths   int  `yaml:"paths"`
	// Pause is the least time from the end of one correction to the start of the next.
	Pause time.Duration `yaml:"pause"`
	// CPUShare is how much of one core a simulation may take. A process runs one at a time.
	CPUShare float64 `yaml:"cpu_share"`
	// Inline makes Flush do the correction itself, on every core, before it gives a model. It is for files.
	Inline bool `yaml:"-" json:"-"`
}

func defaultSimulationSettings() SimulationSettings {
	return SimulationSettings{Enabled: true, Paths: simulate.DefaultConfig().Paths, Pause: 20 * time.Second, CPUShare: 0.25}
}

// validate reports the first bad value, starting with its key.
func (s SimulationSettings) validate() error {
	if s.Pause < 0 {
		return fmt.Errorf("pause: %s is negative", s.Pause)
	}
	if !(s.CPUShare >= 0.01 && s.CPUShare <= 1) {
		return fmt.Errorf("cpu_share: %v is outside 0.01 to 1", s.CPUShare)
	}
	return s.config(s.Paths).Validate()
}

// config always has the same seed, so that the same quotes give the same model. It is the one with which
// validate corrects by default, and not the one on which it then checks.
func (s SimulationSettings) config(paths int) simulate.Config {
	config := simulate.DefaultConfig()
	config.Paths = paths
	config.Seed = ^config.Seed
	return config
}

const (
	// A correction takes three rounds, each with pathsFactor times the paths of the one before.
	pathsFactor = 4
	// farDrift is the drift beyond which a correction is no better than a rough draft of a new one.
	farDrift = 10
	// settling lets a cube that has begun to arrive do so, before anything is spent on it.
	settling = 3 * time.Second
)

// nextPaths is the size of the round after the one that gave a draft, which is nil before the first. It is zero
// after the last.
func (s SimulationSettings) nextPaths(draft *calibrate.Correction) int {
	for _, paths := range []int{s.Paths / (pathsFactor * pathsFactor), s.Paths / pathsFactor, s.Paths} {
		if paths = max(paths, simulate.MinPaths); draft == nil || draft.Paths < paths {
			return paths
		}
	}
	return 0
}

// outdated reports whether the last fit calls for a new correction. Each starts from nothing, so that none depends
// on those before it.
func (c *Core) outdated() bool {
	return !c.result.Corrected || c.result.Drift > 1 || c.correction.Paths < c.settings.Simulation.Paths
}

// simulateInline leaves the model as it is if the simulation fails.
func (c *Core) simulateInline(ctx context.Context) error {
	if !c.outdated() {
		return nil
	}
	s, in := c.settings.Simulation, *c.problem
	in.Correction = nil
	var last *outcome
	for paths := s.nextPaths(nil); paths > 0; paths = s.nextPaths(in.Correction) {
		var err error
		if last, err = correct(ctx, c.calibrator, &in, c.time, s.config(paths)); err != nil {
			logFailure(ctx, c.market, err)
			return ctx.Err()
		}
		in.Correction = last.correction
	}
	c.take(last)
	return c.fit(ctx)
}

func logFailure(ctx context.Context, market string, err error) {
	if ctx.Err() == nil {
		slog.Warn("the simulation failed, and the last correction stays", "market", market, "error", err)
	}
}

// background runs a core's rounds, one after another.
type background struct {
	// done is not nil from the start of a round until its outcome is taken, which is nil if it failed.
	done   chan *outcome
	cancel context.CancelFunc
	// latest is what the round will work on once it has its turn, which can be minutes after it asked.
	latest atomic.Pointer[subject]
	// draft is the outcome of the rounds so far, while more are to come.
	draft *calibrate.Correction
	// seq is that of the model for which the last correction began, if tried. If it did not help, nor would another.
	seq   uint64
	tried bool
	// No correction begins before next.
	next time.Time
}

// subject is a market to correct. Nothing changes it.
type subject struct {
	problem *calibrate.Problem
	state   calibrate.State
	time    time.Time
}

// takeSimulation takes in a round that has ended. It never waits.
func (c *Core) takeSimulation(now time.Time) {
	b, settings := &c.background, c.settings.Simulation
	var o *outcome
	select {
	case o = <-b.done:
	default:
		return
	}
	b.cancel()
	b.done = nil
	b.latest.Store(nil)
	b.draft = nil
	b.next = now.Add(settings.Pause)
	if o == nil {
		return
	}
	if settings.nextPaths(o.correction) > 0 {
		b.draft = o.correction
	}
	// A draft is noisy, and so is published only in place of something worse.
	if c.result.Drift > farDrift || c.correction == nil || c.correction.Paths <= o.correction.Paths {
		c.take(o)
	}
}

// startSimulation starts a round if one is due.
func (c *Core) startSimulation(now time.Time) {
	b, settings := &c.background, c.settings
	if !settings.Simulation.Enabled || now.IsZero() || c.dirty || c.last == nil || c.last.Status == events.StatusHeld {
		return
	}
	if c.result == nil { // restored, and not fitted since
		c.dirty = c.last.Fit.MeasuredBy != events.BySimulation || c.correction == nil || c.correction.Paths < settings.Simulation.Paths
		return
	}
	if b.draft != nil && c.result.Drift > farDrift {
		c.stopSimulation()
		b.draft = nil
	}
	latest := &subject{c.problem, c.calibrator.State(), c.last.Time}
	if b.done != nil {
		b.latest.Store(latest)
		return
	}
	if b.next.IsZero() {
		b.next = now.Add(settling)
	}
	if b.draft == nil {
		b.tried = b.tried && c.outdated()
		if !c.outdated() || now.Before(b.next) || b.tried && b.seq == c.last.Seq {
			return
		}
		b.tried = true
		b.seq = c.last.Seq
	}
	ctx, cancel := context.WithCancel(context.Background())
	done, draft := make(chan *outcome, 1), b.draft
	b.done = done
	b.cancel = cancel
	b.latest.Store(latest)
	pace := &pacer{budget: c.budget, share: settings.Simulation.CPUShare}
	go func() {
		o, err := correctGently(ctx, settings, pace, draft, &b.latest)
		if err != nil {
			logFailure(ctx, c.market, err)
		}
		done <- o
	}()
}

// correctGently waits its turn, and keeps to its share of one core. It gives a panic as an error, since nothing
// else on its goroutine would keep the process alive.
func correctGently(
	ctx context.Context, s Settings, pace *pacer, draft *calibrate.Correction, latest *atomic.Pointer[subject],
) (_ *outcome, err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v\n%s", value, debug.Stack())
		}
	}()
	config := s.Simulation.config(s.Simulation.nextPaths(draft))
	if err := turns.wait(ctx, config.Paths); err != nil {
		return nil, err
	}
	defer turns.done()
	pace.resume(ctx)
	defer pace.rest(ctx)

	s.Workers = 1
	calibrator, err := calibrate.New(s.Settings)
	if err != nil {
		return nil, err
	}
	market := latest.Load()
	calibrator.Restore(market.state)
	in := *market.problem
	in.Correction = draft
	config.Workers = 1
	config.Progress = func(int, int) {
		pace.rest(ctx)
		pace.resume(ctx)
	}
	return correct(ctx, calibrator, &in, market.time, config)
}

func (c *Core) stopSimulation() {
	if b := &c.background; b.done != nil {
		b.cancel()
		<-b.done
		b.done = nil
	}
}
