package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec/points"
	"github.com/volstream/volstream/model/period"
)

// minPoints leaves room for the lowest and the highest point of two spans.
const minPoints = 4

func badQuery(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrBadQuery, fmt.Sprintf(format, args...))
}

// normalise checks the query, fills in its defaults and returns an empty series for each field.
func (q *Query) normalise() ([]Series, error) {
	if err := checkScope(q.Market, &q.Expiry, &q.Tenor, q.From, q.To); err != nil {
		return nil, err
	}
	if err := q.checkInstrument(); err != nil {
		return nil, err
	}
	q.Points = cmp.Or(q.Points, DefaultPoints)
	if q.Points < minPoints || q.Points > MaxPoints {
		return nil, badQuery("%d points: ask for %d to %d", q.Points, minPoints, MaxPoints)
	}
	if len(q.Fields) == 0 || len(q.Fields) > maxFields {
		return nil, badQuery("%d fields: ask for 1 to %d", len(q.Fields), maxFields)
	}
	known, of := SmileFields(), "a smile"
	switch {
	case q.Instrument != "":
		known, of = InstrumentFields(), "an instrument"
	case q.Expiry == "":
		known, of = LMMFields(), "the LMM"
	}
	series := make([]Series, len(q.Fields))
	for i, name := range q.Fields {
		at := slices.IndexFunc(known, func(f Field) bool { return f.Name == name })
		if at < 0 {
			return nil, badQuery("%s has no field %.40q: choose from %s", of, name, joinNames(known))
		}
		series[i] = Series{Field: known[at], Points: []Point{}}
	}
	return series, nil
}

func joinNames(fields []Field) string {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = field.Name
	}
	return strings.Join(names, ", ")
}

func (q *AlertQuery) normalise() error {
	q.Limit = cmp.Or(q.Limit, defaultAlerts)
	if q.Limit < 1 || q.Limit > MaxAlerts {
		return badQuery("%d alerts: ask for 1 to %d", q.Limit, MaxAlerts)
	}
	return checkScope(q.Market, &q.Expiry, &q.Tenor, q.From, q.To)
}

// concerns reports whether an alert is about the query's node, or about no node in particular.
func (q *AlertQuery) concerns(alert *events.Alert) bool {
	switch {
	case q.Expiry == "":
		return true
	case alert.Expiry != "":
		return alert.Expiry == q.Expiry && alert.Tenor == q.Tenor
	default:
		return len(alert.Nodes) == 0 || slices.Contains(alert.Nodes, q.Expiry+"x"+q.Tenor)
	}
}

// newest puts alerts in time order and keeps the last of them.
func (q *AlertQuery) newest(alerts []*events.Alert) []*events.Alert {
	slices.SortStableFunc(alerts, func(a, b *events.Alert) int {
		return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID), cmp.Compare(a.Revision, b.Revision))
	})
	return alerts[max(0, len(alerts)-q.Limit):]
}

// checkScope also gives the node its normal spelling.
func checkScope(market string, expiry, tenor *string, from, to time.Time) error {
	breaksSubject := func(r rune) bool { return strings.ContainsRune(".*>", r) || unicode.IsSpace(r) || unicode.IsControl(r) }
	switch {
	case market == "" || strings.ContainsFunc(market, breaksSubject):
		return badQuery("%.64q is not a market's name", market)
	case !points.Storable(from) || !points.Storable(to):
		return badQuery("the range must lie between the years 1678 and 2261")
	case to.Before(from):
		return badQuery("the range ends at %s, before its start at %s", to.Format(time.RFC3339), from.Format(time.RFC3339))
	case to.Sub(from) > maxRange:
		return badQuery("the range is above the limit of %d years", maxRange/(366*24*time.Hour))
	case *expiry == "" && *tenor == "":
		return nil
	}
	node, err := period.ParseNode(*expiry, *tenor)
	if err != nil {
		return badQuery("%v", err)
	}
	*expiry, *tenor = node.Expiry.String(), node.Tenor.String()
	return nil
}
