package lmm

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/lmm/simulate"
)

var errNoModel = errors.New("there is no fitted model to simulate")

// Reprice simulates the last model that Flush gave, at the quotes that it was fitted to. It takes the model from
// its event, so that what is checked is what other systems receive. It also returns the figures in the form that
// an event carries.
func (c *Core) Reprice(ctx context.Context, config simulate.Config) (*calibrate.Repricing, *events.LMMSimulation, error) {
	if c.result == nil || c.last == nil {
		return nil, nil, errNoModel
	}
	published := *c.result
	published.Stubs = make([]calibrate.Stub, len(c.last.Stubs))
	var err error
	published.Model, err = codec.LMMModel(c.last)
	for i := 0; err == nil && i < len(published.Stubs); i++ {
		published.Stubs[i].Expiry = c.result.Stubs[i].Expiry
		published.Stubs[i].Model, err = codec.LMMStubModel(c.last, &c.last.Stubs[i])
	}
	if err != nil {
		return nil, nil, fmt.Errorf("read the model: %w", err)
	}
	r, err := published.Reprice(ctx, config)
	if err != nil {
		return nil, nil, err
	}
	return r, summary(r, c.last.Time, config), nil
}

// Correct makes one round of the correction at once, and returns the figures of the model that it simulated. The
// next Flush publishes the corrected model.
func (c *Core) Correct(ctx context.Context, config simulate.Config) (*events.LMMSimulation, error) {
	if c.problem == nil {
		return nil, errNoModel
	}
	in := *c.problem
	in.Correction = c.correction
	outcome, err := correct(ctx, c.calibrator, &in, c.time, config)
	if err != nil {
		return nil, err
	}
	c.take(outcome)
	return c.simulation, nil
}

// outcome is that of one round.
type outcome struct {
	correction *calibrate.Correction
	summary    *events.LMMSimulation
}

func correct(
	ctx context.Context, calibrator *calibrate.Calibrator, in *calibrate.Problem, at time.Time, config simulate.Config,
) (*outcome, error) {
	correction, repricing, err := calibrator.Correct(ctx, in, config)
	if err != nil {
		return nil, err
	}
	return &outcome{correction, summary(repricing, at, config)}, nil
}

func (c *Core) take(o *outcome) {
	c.correction = o.correction
	c.simulation = o.summary
	c.dirty = true
}

func summary(r *calibrate.Repricing, at time.Time, config simulate.Config) *events.LMMSimulation {
	return &events.LMMSimulation{
		Time: at, Paths: config.Paths, RMS: r.RMS, ATMRMS: r.ATMRMS, MaxError: r.MaxError, BiasRMS: r.BiasRMS, StdErr: r.StdErr,
	}
}
