package history

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/codec/points"
)

// storedEarly bounds how long before its own time an event can be stored, since ticks from further
// in the future are refused.
const storedEarly = 10 * time.Minute

var errPastRange = errors.New("past the end of the range")

type stream struct {
	read    ReadFunc
	trimmed func(context.Context) (bool, error)
	lmm     *lmmTables
}

// NewStream returns the history that the event stream still retains. trimmed says whether the stream has
// lost any event. If it has, or trimmed is nil, the store cannot always tell that a node did not yet exist
// at a past time.
func NewStream(read ReadFunc, trimmed func(context.Context) (bool, error)) Store {
	if trimmed == nil {
		trimmed = func(context.Context) (bool, error) { return true, nil }
	}
	return stream{read: read, trimmed: trimmed, lmm: new(lmmTables)}
}

func (stream) Source() string { return "jetstream" }

// Series answers with the last fit at each time, as InfluxDB does.
func (s stream) Series(ctx context.Context, query Query) ([]Series, error) {
	series, err := query.normalise()
	if err != nil {
		return nil, err
	}
	switch {
	case query.Instrument != "":
		err = s.instrumentSeries(ctx, query, series)
	case query.Expiry == "":
		err = s.lmm.of(query.Market).series(ctx, s.read, query, series)
	default:
		err = s.smileSeries(ctx, query, series)
	}
	if err != nil {
		return nil, err
	}
	return series, nil
}

func (s stream) smileSeries(ctx context.Context, query Query, series []Series) error {
	thinners := make([]thinner, len(series))
	columns := make([]int, len(series))
	for i := range series {
		thinners[i].limit = query.Points
		columns[i] = points.Index(points.SmileColumns, series[i].Name)
	}
	var held *events.Smile
	release := func() {
		for i := range thinners {
			if value, ok := points.SmileColumns[columns[i]].Value(held); ok {
				thinners[i].add(Point{held.Time.UTC(), value})
			}
		}
	}
	subject := (&events.Smile{Market: query.Market, Expiry: query.Expiry, Tenor: query.Tenor}).Subject()
	err := readEvents(ctx, s, subject, query.From.Add(-storedEarly), func(smile *events.Smile) error {
		switch at := smile.Time; {
		case at.After(query.To):
			return errPastRange
		case smile.Removed, at.Before(query.From), held != nil && at.Before(held.Time):
			return nil
		case held != nil && at.After(held.Time):
			release()
		}
		held = smile
		return nil
	})
	if held != nil {
		release()
	}
	for i := range series {
		thinners[i].fill(&series[i])
	}
	return err
}

func (s stream) Alerts(ctx context.Context, query AlertQuery) ([]*events.Alert, error) {
	if err := query.normalise(); err != nil {
		return nil, err
	}
	alerts := []*events.Alert{}
	subject := (&events.Alert{Market: query.Market, Rule: "*"}).Subject()
	err := readEvents(ctx, s, subject, query.From.Add(-storedEarly), func(alert *events.Alert) error {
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
func readEvents[E any](ctx context.Context, s stream, subject string, since time.Time, visit func(*E) error) error {
	err := s.read(ctx, subject, since, func(body []byte) error {
		decoded, err := codec.Decode(body)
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
