// Package offline drives the services' cores with no server, as the offline commands do.
package offline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
)

// Options leave out the stages that a caller does not need.
type Options struct {
	NoLMM, NoAlerts bool
}

// Pipeline calibrates any number of markets. Ticks are numbered from 1, as a new stream would.
type Pipeline struct {
	config  *config.Config
	options Options
	markets map[string]*market
	// order lists the markets as they first appeared, and due those that have ticks to flush.
	order, due []*market
	seq        uint64
	places     map[uint64]files.Place
}

// New returns a pipeline with no markets yet. Close it when done.
func New(settings *config.Config, options Options) *Pipeline {
	return &Pipeline{config: settings, options: options, markets: map[string]*market{}, places: map[uint64]files.Place{}}
}

// Run feeds every tick that next gives until io.EOF, and emits the events of each distinct tick time.
func (p *Pipeline) Run(ctx context.Context, next func() (files.Tick, error), emit func([]events.Event) error) error {
	var clock time.Time
	for {
		tick, readErr := next()
		if readErr != nil || !tick.Time.Equal(clock) {
			batch, err := p.Flush(ctx)
			if readErr != nil {
				batch = append(batch, p.finish()...)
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
		if m, err = newMarket(tick.Market, p.config.Market(tick.Market), p.options); err != nil {
			return fmt.Errorf("%s: market %s: %w", tick.Place, tick.Market, err)
		}
		p.markets[tick.Market], p.order = m, append(p.order, m)
	}
	if !m.due {
		m.due, p.due = true, append(p.due, m)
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
			switch e := event.(type) {
			case *events.Reject:
				placed := *e
				placed.Reason = fmt.Sprintf("%s: %s", p.places[e.Seq], e.Reason)
				event = &placed
			case *events.Smile:
				if !m.announced && !m.smiles.KnownConventions() {
					slog.Info("the market's name implies no conventions: using plain annual ones", "market", e.Market)
				}
				m.announced = true
			}
			batch = append(batch, event)
		}
		m.due = false
	}
	p.due = p.due[:0]
	clear(p.places)
	return batch, nil
}

func (p *Pipeline) finish() []events.Event {
	var last []events.Event
	for _, m := range p.order {
		last = append(last, m.finish()...)
	}
	return last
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
