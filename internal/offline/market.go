package offline

import (
	"context"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/density"
	"github.com/volstream/volstream/services/lmm"
	"github.com/volstream/volstream/services/monitor"
	"github.com/volstream/volstream/services/smiles"
)

// market is one market's cores: the smiles, then the stages that are fed by events.
type market struct {
	smiles *smiles.Core
	stages []stage
	// eventSeq numbers the events, as their stream would.
	eventSeq       uint64
	due, announced bool
}

// stage is a core that is given the events of all the cores before it that it takes.
type stage struct {
	core  services.Core
	takes func(events.Event) bool
}

func is[T events.Event](event events.Event) bool {
	_, ok := event.(T)
	return ok
}

func newMarket(name string, settings config.Market, options Options) (*market, error) {
	first, err := smiles.New(name, settings.Smiles())
	if err != nil {
		return nil, err
	}
	m := &market{smiles: first}
	if !options.NoLMM {
		m.stages = append(m.stages, stage{lmm.New(name, settings.LMM), func(e events.Event) bool {
			return is[*events.Smile](e) || is[*events.Forwards](e)
		}})
	}
	if !options.NoAlerts {
		m.stages = append(m.stages,
			stage{density.New(name), is[*events.Smile]},
			stage{monitor.New(name, settings.Alerts), func(e events.Event) bool {
				return is[*events.Smile](e) || is[*events.Density](e) || is[*events.LMM](e) || is[*events.Reject](e)
			}})
	}
	return m, nil
}

func (m *market) apply(tick files.Tick, seq uint64) {
	m.smiles.Apply(&services.Input{Subject: tick.Subject, Seq: seq, Stored: time.Now(), Body: tick.Body})
}

func (m *market) flush(ctx context.Context) ([]events.Event, error) {
	batch, err := m.smiles.Flush(ctx, time.Time{})
	if err != nil {
		return nil, err
	}
	for _, s := range m.stages {
		for i, event := range batch {
			if s.takes(event) {
				s.core.Apply(&services.Input{Subject: event.Subject(), Seq: m.eventSeq + uint64(i) + 1, Event: event})
			}
		}
		out, err := s.core.Flush(ctx, time.Time{})
		if err != nil {
			return nil, err
		}
		batch = append(batch, out...)
	}
	m.eventSeq += uint64(len(batch))
	return batch, nil
}

// finish returns what the cores were holding back in case more ticks came.
func (m *market) finish() []events.Event {
	var last []events.Event
	for _, s := range m.stages {
		if finisher, ok := s.core.(interface{ Finish() []events.Event }); ok {
			last = append(last, finisher.Finish()...)
		}
	}
	return last
}
