// Package recorder writes every smile, LMM and alert event to InfluxDB.
//
// A Flush succeeds only when InfluxDB has taken its points, so during an outage events wait in the
// stream and not in memory. Writing an event again after a restart changes nothing.
package recorder

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/history"
)

const snapshotVersion = 1

// maxOrdinals bounds the values of the tag that keeps points at one time apart, and with it the
// number of series. Points beyond it move on by a nanosecond.
const maxOrdinals = 16

// Recorder holds what the markets of one process share.
type Recorder struct {
	db      *history.Influx
	log     *slog.Logger
	written *prometheus.CounterVec
	dropped *prometheus.CounterVec
	failed  *prometheus.CounterVec
}

// New registers the recorder's metrics.
func New(db *history.Influx, log *slog.Logger, metrics prometheus.Registerer) (*Recorder, error) {
	counter := func(name, help string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"market"})
	}
	r := &Recorder{
		db: db, log: log,
		written: counter("volstream_recorder_points_total", "Points that InfluxDB has taken."),
		dropped: counter("volstream_recorder_dropped_total", "Points that InfluxDB will never take."),
		failed:  counter("volstream_recorder_failures_total", "Writes to InfluxDB that failed and will be tried again."),
	}
	if err := errors.Join(metrics.Register(r.written), metrics.Register(r.dropped), metrics.Register(r.failed)); err != nil {
		return nil, fmt.Errorf("register the recorder's metrics: %w", err)
	}
	return r, nil
}

// Core returns a new core for one market.
func (r *Recorder) Core(market string) services.Core {
	return &marketCore{
		newest: map[string]*newest{},
		sender: sender{
			db: r.db, log: r.log.With("market", market), market: market, batch: maxBatch,
			written: r.written.WithLabelValues(market),
			dropped: r.dropped.WithLabelValues(market),
			failed:  r.failed.WithLabelValues(market),
		},
	}
}

// newest is the last point of a series. InfluxDB keeps one point for a series and a time, so the
// next event must know whether it shares this one's time.
type newest struct {
	Nanos int64 `json:"nanos"`
	// Earlier counts the events before it at the same time.
	Earlier int `json:"earlier,omitempty"`
	// Seq and Fields are those of a fit, kept for when a later one takes its place.
	Seq    uint64 `json:"seq,omitempty"`
	Fields string `json:"fields,omitempty"`

	series string
	unsent bool
}

type marketCore struct {
	sender
	newest  map[string]*newest
	unsent  []*newest
	scratch line

	unusable     int
	lastUnusable error
}

func (c *marketCore) Apply(in *services.Input) {
	event, err := in.Decode()
	buffer := c.scratch[:0]
	switch e := event.(type) {
	case *events.Smile:
		series := buffer.smileSeries(e)
		err = c.addFit(series.smileFields(e), len(series), e.Time, e.Seq)
	case *events.LMM:
		series := buffer.lmmSeries(e)
		err = c.addFit(series.lmmFields(e), len(series), e.Time, e.Seq)
	case *events.Alert:
		series := buffer.alertSeries(e)
		err = c.addAlert(series.alertFields(e), len(series), e.Time)
	}
	if err != nil {
		c.unusable++
		c.lastUnusable = fmt.Errorf("message %d on %s: %w", in.Seq, in.Subject, err)
	}
}

// addFit gives the plain series to the last fit at each time, and tags the others as superseded.
// text holds the series up to split, and then the fields.
func (c *marketCore) addFit(text line, split int, at time.Time, seq uint64) error {
	last, sameTime, err := c.lookUp(text, split, at)
	switch {
	case err != nil:
		return err
	case last.Fields != "" && at.UnixNano() < last.Nanos:
		c.lines = append(c.lines, point(last.series, string(text[split:]), at.UnixNano()))
		return nil
	case sameTime && seq != 0 && seq == last.Seq:
		// The same inputs, published again after a restart.
	case sameTime:
		last.Earlier++
		c.queueApart(last, "superseded", last.Fields)
	default:
		c.queue(last)
		last.Nanos, last.Earlier = at.UnixNano(), 0
	}
	last.Fields, last.Seq = string(text[split:]), seq
	if !last.unsent {
		last.unsent = true
		c.unsent = append(c.unsent, last)
	}
	return nil
}

// addAlert tags all but the first event at each time as a repeat.
func (c *marketCore) addAlert(text line, split int, at time.Time) error {
	last, sameTime, err := c.lookUp(text, split, at)
	switch {
	case err != nil:
		return err
	case sameTime:
		last.Earlier++
		c.queueApart(last, "repeat", string(text[split:]))
	default:
		last.Nanos, last.Earlier = at.UnixNano(), 0
		c.lines = append(c.lines, point(last.series, string(text[split:]), last.Nanos))
	}
	return nil
}

func (c *marketCore) lookUp(text line, split int, at time.Time) (last *newest, sameTime bool, err error) {
	c.scratch = text
	if !history.Storable(at) {
		return nil, false, fmt.Errorf("InfluxDB cannot hold the time %s", at.Format(time.RFC3339))
	}
	last, known := c.newest[string(text[:split])]
	if !known {
		last = &newest{series: string(text[:split])}
		c.newest[last.series] = last
	}
	return last, known && last.Nanos == at.UnixNano(), nil
}

func (c *marketCore) queue(fit *newest) {
	if fit.unsent {
		fit.unsent = false
		c.lines = append(c.lines, point(fit.series, fit.Fields, fit.Nanos))
	}
}

func (c *marketCore) queueApart(last *newest, tag, fields string) {
	n := last.Earlier - 1
	series := last.series + "," + tag + "=" + strconv.Itoa(n%maxOrdinals+1)
	c.lines = append(c.lines, point(series, fields, last.Nanos+int64(n/maxOrdinals)))
}

func point(series, fields string, nanos int64) string {
	return series + " " + fields + " " + strconv.FormatInt(nanos, 10)
}

func (c *marketCore) Flush(ctx context.Context, _ time.Time) ([]events.Event, error) {
	for _, fit := range c.unsent {
		c.queue(fit)
	}
	c.unsent = c.unsent[:0]
	if c.unusable > 0 {
		c.drop(c.unusable, c.lastUnusable)
		c.unusable = 0
	}
	return nil, c.send(ctx)
}

type snapshot struct {
	Version int                `json:"version"`
	Newest  map[string]*newest `json:"newest"`
}

func (c *marketCore) Snapshot() ([]byte, error) {
	return json.Marshal(snapshot{snapshotVersion, c.newest})
}

func (c *marketCore) Restore(data []byte) error {
	var saved snapshot
	if err := json.Unmarshal(data, &saved); err != nil {
		return fmt.Errorf("read the recorder's snapshot: %w", err)
	}
	if saved.Version != snapshotVersion {
		return fmt.Errorf("the recorder's snapshot has version %d, and this release reads version %d", saved.Version, snapshotVersion)
	}
	for series, last := range saved.Newest {
		if last != nil {
			last.series = series
			c.newest[series] = last
		}
	}
	return nil
}
