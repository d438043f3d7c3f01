// Package offline drives the services' cores with no server, as the offline commands do.
package offline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/catalog"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/services"
)

// Options leave out the stages that a caller does not need.
type Options struct {
	NoLMM, NoAlerts bool
	// Simulate corrects each LMM by simulation before it is emitted, as the live service does in the background.
	Simulate bool
}

// Pipeline calibrates any number of markets. Ticks are numbered from 1, as a new stream would.
type Pipeline struct {
	services []services.Definition
	markets  map[string]*market
	// order lists the markets as they first appeared, and due those that have ticks to flush.
	order, due []*market
	seq        uint64
	places     map[uint64]files.Place
}

// New returns a pipeline with no markets yet. Close it when done.
func New(settings *config.Config, options Options) *Pipeline {
	leftOut := map[string]bool{"lmm": options.NoLMM, "density": options.NoAlerts, "monitor": options.NoAlerts}
	all := catalog.Calculations(catalog.Environment{Settings: func(name string) config.Market {
		market := settings.Market(name)
		market.LMM.Simulation.Inline = options.Simulate
		return market
	}})
	chosen := slices.DeleteFunc(all, func(d services.Definition) bool {
		return leftOut[d.Name]
	})
	return &Pipeline{services: chosen, markets: map[string]*market{}, places: map[uint64]files.Place{}}
}

// Run feeds every tick that next gives until io.EOF, and emits the events of each distinct tick time.
func (p *Pipeline) Run(ctx context.Context, next func() (files.Tick, error), emit func([]events.Event) error) error {
	var clock time.Time
	for {
		tick, readErr := next()
		if readErr != nil || !tick.Time.Equal(clock) {
			batch, err := p.Flush(ctx)
			if err == nil && readErr != nil {
				batch, err = p.finish(ctx, batch)
			}
			if err == nil && len(batch) > 0 {
				err = emit(batch)
			}
			if err != nil || errors.Is(readErr, io.EOF) {
				return err
			}
			if readErr != nil {
				return readErr
			}
		}
		clock = tick.Time
		if err := p.Add(tick); err != nil {
			return err
		}
	}
}

// Add applies one tick. A bad tick is no error: it comes out of Flush as a Reject that names its place.
func (p *Pipeline) Add(tick files.Tick) error {
	m := p.markets[tick.Market]
	if m == nil {
		var err error
		if m, err = newMarket(tick.Market, p.services); err != nil {
			return fmt.Errorf("%s: market %s: %w", tick.Place, tick.Market, err)
		}
		p.markets[tick.Market] = m
		p.order = append(p.order, m)
	}
	if !m.due {
		m.due = true
		p.due = append(p.due, m)
	}
	p.seq++
	p.places[p.seq] = tick.Place
	m.apply(tick, p.seq)
	return nil
}

// Flush returns the events of the ticks added since the last Flush, market by market.
func (p *Pipeline) Flush(ctx context.Context) ([]events.Event, error) {
	var batch []events.Event
	for _, m := range p.due {
		out, err := m.flush(ctx)
		if err != nil {
			return nil, err
		}
		for _, event := range out {
			if reject, ok := event.(*events.Reject); ok {
				placed := *reject
				placed.Reason = fmt.Sprintf("%s: %s", p.places[reject.Seq], reject.Reason)
				event = &placed
			}
			batch = append(batch, event)
		}
		m.due = false
	}
	p.due = p.due[:0]
	clear(p.places)
	return batch, nil
}

// finish adds to a batch what the cores put off or held back, now that no more ticks will come.
func (p *Pipeline) finish(ctx context.Context, batch []events.Event) ([]events.Event, error) {
	for _, m := range p.order {
		last, err := m.finish(ctx)
		if err != nil {
			return nil, err
		}
		batch = append(batch, last...)
	}
	return batch, nil
}

// Close ends the cores' background work.
func (p *Pipeline) Close() error {
	var failures []error
	for _, m := range p.order {
		for _, s := range m.stages {
			if closer, ok := s.core.(io.Closer); ok {
				failures = append(failures, closer.Close())
			}
		}
	}
	return errors.Join(failures...)
}
