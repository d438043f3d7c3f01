package history

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/wire"
)

// storedEarly bounds how long before its own time an event can be stored, since ticks from further
// in the future are refused.
const storedEarly = 10 * time.Minute

var errPastRange = errors.New("past the end of the range")

type stream struct{ read ReadFunc }

// NewStream returns the history that the event stream still retains.
func NewStream(read ReadFunc) Store { return stream{read} }

func (stream) Source() string { return "jetstream" }

func (s stream) Series(ctx context.Context, query Query) ([]Series, error) {
	series, err := query.normalise()
	if err != nil {
		return nil, err
	}
	if query.Expiry == "" {
		subject := (&events.LMM{Market: query.Market}).Subject()
		err = readSeries(ctx, s, subject, query, series, LMMColumns, func(l *events.LMM) time.Time { return l.Time })
	} else {
		subject := (&events.Smile{Market: query.Market, Expiry: query.Expiry, Tenor: query.Tenor}).Subject()
		err = readSeries(ctx, s, subject, query, series, SmileColumns, func(s *events.Smile) time.Time { return s.Time })
	}
	if err != nil {
		return nil, err
	}
	return series, nil
}

// readSeries fills series from the last fit at each time, which is what InfluxDB answers with.
func readSeries[E any](ctx context.Context, s stream, subject string, query Query, series []Series,
	columns []Column[E], timeOf func(*E) time.Time,
) error {
	thinners := make([]thinner, len(series))
	values := make([]func(*E) (float64, bool), len(series))
	for i := range series {
		thinners[i] = thinner{limit: query.Points, points: series[i].Points}
		values[i] = columns[slices.IndexFunc(columns, func(c Column[E]) bool { return c.Field == series[i].Field })].Value
	}
	var held *E
	release := func() {
		for i := range thinners {
			if value, ok := values[i](held); ok {
				thinners[i].add(Point{timeOf(held).UTC(), value})
			}
		}
	}
	err := readEvents(ctx, s, subject, query.From, func(event *E) error {
		switch at := timeOf(event); {
		case at.After(query.To):
			return errPastRange
		case at.Before(query.From), held != nil && at.Before(timeOf(held)):
			return nil
		case held != nil && at.After(timeOf(held)):
			release()
		}
		held = event
		return nil
	})
	if held != nil {
		release()
	}
	for i := range series {
		series[i].Points, series[i].Thinned = thinners[i].points, thinners[i].width > 0
	}
	return err
}

func (s stream) Alerts(ctx context.Context, query AlertQuery) ([]*events.Alert, error) {
	if err := query.normalise(); err != nil {
		return nil, err
	}
	alerts := []*events.Alert{}
	subject := (&events.Alert{Market: query.Market, Rule: "*"}).Subject()
	err := readEvents(ctx, s, subject, query.From, func(alert *events.Alert) error {
		if !alert.Time.Before(query.From) && !alert.Time.After(query.To) && query.concerns(alert) {
			alerts = append(alerts, alert)
		}
		if len(alerts) > 2*query.Limit {
			alerts = query.newest(alerts)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return query.newest(alerts), nil
}

// readEvents passes over bodies that are not an E: anyone may publish on a subject.
func readEvents[E any](ctx context.Context, s stream, subject string, from time.Time, visit func(*E) error) error {
	err := s.read(ctx, subject, from.Add(-storedEarly), func(body []byte) error {
		decoded, err := wire.Decode(body)
		if event, ok := any(decoded).(*E); ok && err == nil {
			return visit(event)
		}
		return nil
	})
	if err != nil && !errors.Is(err, errPastRange) {
		return fmt.Errorf("read the history of %s: %w", subject, err)
	}
	return nil
}
