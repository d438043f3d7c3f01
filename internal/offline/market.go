package offline

import (
	"context"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/services"
)

// market is one market's cores, in the order of their definitions.
type market struct {
	stages []stage
	// eventSeq numbers the events, as their stream would.
	eventSeq uint64
	due      bool
}

// stage is a core with the kinds that it reads.
type stage struct {
	core   services.Core
	inputs []events.Kind
}

func newMarket(name string, definitions []services.Definition) (*market, error) {
	m := new(market)
	for _, definition := range definitions {
		core, err := definition.New(name)
		if err != nil {
			return nil, err
		}
		m.stages = append(m.stages, stage{core, definition.Inputs})
	}
	return m, nil
}

// apply gives a tick to the services that read its kind. A tick of any other kind goes to the
// first service, which refuses it.
func (m *market) apply(tick files.Tick, seq uint64) {
	in := &services.Input{Subject: tick.Subject, Seq: seq, Stored: time.Now(), Body: tick.Body}
	kind, _ := services.Split(tick.Subject)
	for i, s := range m.stages {
		if i == 0 || services.IsTick(kind) && slices.Contains(s.inputs, kind) {
			s.core.Apply(in)
		}
	}
}

func (m *market) flush(ctx context.Context) ([]events.Event, error) {
	return m.pass(func(core services.Core, _ bool) ([]events.Event, error) { return core.Flush(ctx, time.Time{}) })
}

// finish returns what the cores put off, or held back in case more ticks came.
func (m *market) finish(ctx context.Context) ([]events.Event, error) {
	return m.pass(func(core services.Core, fed bool) (out []events.Event, err error) {
		if fed {
			if out, err = core.Flush(ctx, time.Time{}); err != nil {
				return nil, err
			}
		}
		for due := services.Due(core); !due.IsZero(); due = services.Due(core) {
			late, err := core.Flush(ctx, due)
			if err != nil {
				return nil, err
			}
			out = append(out, late...)
		}
		if finisher, ok := core.(services.Finisher); ok {
			out = append(out, finisher.Finish()...)
		}
		return out, nil
	})
}

// pass collects the events of each core in turn, after feeding it those of the cores before it.
func (m *market) pass(collect func(core services.Core, fed bool) ([]events.Event, error)) ([]events.Event, error) {
	var inputs []*services.Input
	var batch []events.Event
	for _, s := range m.stages {
		fed := false
		for _, in := range inputs {
			if kind, _ := services.Split(in.Subject); slices.Contains(s.inputs, kind) {
				s.core.Apply(in)
				fed = true
			}
		}
		out, err := collect(s.core, fed)
		if err != nil {
			return nil, err
		}
		for _, event := range out {
			m.eventSeq++
			inputs = append(inputs, &services.Input{Subject: event.Subject(), Seq: m.eventSeq, Event: event})
		}
		batch = append(batch, out...)
	}
	return batch, nil
}
