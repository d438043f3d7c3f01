// Package history answers questions about the past, from InfluxDB or from the event stream.
package history

import (
	"context"
	"errors"
	"time"

	"github.com/volstream/volstream/events"
)

// Limits on one query.
const (
	DefaultPoints = 1000
	MaxPoints     = 200_000
	MaxAlerts     = 10_000

	maxFields     = 32
	defaultAlerts = 500
	maxRange      = 30 * 366 * 24 * time.Hour
)

// ErrBadQuery marks an error that is the asker's, not the store's.
var ErrBadQuery = errors.New("bad history query")

// Store is a source of history. It is safe for concurrent use.
type Store interface {
	// Source is "influxdb" or "jetstream".
	Source() string
	// Series returns one series for each of the query's fields, in their order.
	Series(ctx context.Context, query Query) ([]Series, error)
	// Alerts returns firing and resolved events, oldest first. Past the limit it keeps the newest.
	Alerts(ctx context.Context, query AlertQuery) ([]*events.Alert, error)
	// StateAt returns a market as it stood at a past time. If the store cannot be sure that it holds
	// every node, the error wraps ErrBeyondReach.
	StateAt(ctx context.Context, query StateQuery) (*State, error)
}

// Query asks for fields of one node's smile, or of the LMM when Expiry and Tenor are empty.
type Query struct {
	Market, Expiry, Tenor string
	// Instrument asks instead for a cap, a CMS rate, a CMS swap or a spread option, by a name such as cap-5Y.
	Instrument string
	// Fields are names from SmileFields, LMMFields or InstrumentFields.
	Fields []string
	// From and To are market times, both included.
	From, To time.Time
	// Points bounds the length of each series. Zero means DefaultPoints.
	Points int
}

// AlertQuery asks for a market's alerts. With Expiry and Tenor, it leaves out those that are about
// other nodes only.
type AlertQuery struct {
	Market, Expiry, Tenor string
	From, To              time.Time
	// Limit is the most events to return. Zero means 500.
	Limit int
}

// Series is one field's values in time order.
type Series struct {
	Field
	// Thinned says that the range held more points than were asked for. The range was then cut
	// into equal spans, and each gave its lowest and its highest point, so that spikes survive.
	Thinned bool    `json:"thinned"`
	Points  []Point `json:"points"`
}

// Point is a recorded value.
type Point struct {
	Time  time.Time `json:"time"`
	Value float64   `json:"value"`
}

// ReadFunc calls visit with the body of each retained event on a subject, which may hold
// wildcards, oldest first, until it reaches the end of the stream or visit fails. It may skip what
// was stored before since, by the wall clock.
type ReadFunc func(ctx context.Context, subject string, since time.Time, visit func(body []byte) error) error
