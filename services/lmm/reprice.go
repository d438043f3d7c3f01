package lmm

import (
	"context"
	"errors"
	"fmt"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/lmm/simulate"
)

// Reprice simulates the last model that Flush gave, at the quotes that it was fitted to. It also
// returns the figures in the form that an event carries.
func (c *Core) Reprice(ctx context.Context, config simulate.Config) (*calibrate.Repricing, *events.LMMSimulation, error) {
	if c.result == nil {
		return nil, nil, errors.New("there is no fitted model to simulate")
	}
	r, err := reprice(ctx, c.last, c.result, config)
	if err != nil {
		return nil, nil, err
	}
	return r.Repricing, r.summary, nil
}

// Correct makes the next Flush and all later ones calibrate net of the bias that Reprice found.
func (c *Core) Correct(r *calibrate.Repricing) {
	c.bias = r.Bias()
	c.dirty = true
}

// repricing is the outcome of one simulation.
type repricing struct {
	*calibrate.Repricing
	summary *events.LMMSimulation
}

// reprice takes the model from its event, so that what is checked is what other systems receive.
func reprice(ctx context.Context, event *events.LMM, fit *calibrate.Result, config simulate.Config) (*repricing, error) {
	model, err := codec.LMMModel(event)
	if err != nil {
		return nil, fmt.Errorf("read the model: %w", err)
	}
	published := *fit
	published.Model = model
	r, err := published.Reprice(ctx, config)
	if err != nil {
		return nil, err
	}
	return &repricing{r, &events.LMMSimulation{
		Time: event.Time, Paths: config.Paths,
		RMS: r.RMS, ATMRMS: r.ATMRMS, MaxError: r.MaxError, BiasRMS: r.BiasRMS, StdErr: r.StdErr,
	}}, nil
}
