package history

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/codec/points"
)

// InstrumentFields lists what is recorded of caps, CMS rates, CMS swaps and spread options.
func InstrumentFields() []Field { return fieldsOf(points.InstrumentColumns) }

func (q *Query) checkInstrument() error {
	const longestName = 64
	switch {
	case q.Instrument == "":
	case q.Expiry != "":
		return badQuery("give an instrument, or an expiry and a tenor, but not both")
	case points.InstrumentKind(q.Instrument) == "" || len(q.Instrument) > longestName:
		return badQuery("%.64q is not an instrument: write it like cap-5Y, cms-5Yx10Y, cms-swap-5Yx10Y or spread-1Yx10Y-2Y", q.Instrument)
	}
	return nil
}

func (s stream) instrumentSeries(ctx context.Context, query Query, series []Series) error {
	thinners := make([]thinner, len(series))
	for i := range thinners {
		thinners[i].limit = query.Points
	}
	// held has the one point of the last event so far, which a later one of its time replaces.
	var held points.InstrumentSet
	release := func() {
		for i := range thinners {
			column := points.InstrumentColumns[points.Index(points.InstrumentColumns, series[i].Name)]
			if len(held.Points) == 0 {
				return
			}
			if value, ok := column.Value(&held.Points[0]); ok {
				thinners[i].add(Point{held.Time.UTC(), value})
			}
		}
	}
	subject := fmt.Sprintf("vol.%s.%s", points.InstrumentKind(query.Instrument), query.Market)
	err := s.read(ctx, subject, query.From.Add(-storedEarly), func(body []byte) error {
		event, _ := codec.Decode(body) // What cannot be read has no points.
		set := points.Instruments(event)
		set.Points = slices.DeleteFunc(set.Points, func(p points.Instrument) bool { return p.Name != query.Instrument })
		switch {
		case set.Time.After(query.To):
			return errPastRange
		case len(set.Points) == 0, set.Time.Before(query.From), set.Time.Before(held.Time):
			return nil
		case set.Time.After(held.Time):
			release()
		}
		held = set
		return nil
	})
	release()
	for i := range series {
		thinners[i].fill(&series[i])
	}
	if err != nil && !errors.Is(err, errPastRange) {
		return fmt.Errorf("read the history of %s: %w", subject, err)
	}
	return nil
}
