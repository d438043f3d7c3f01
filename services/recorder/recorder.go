// Package recorder writes curves, smiles, LMMs, alerts and audits to InfluxDB.
//
// A Flush succeeds only when InfluxDB has taken its points, so during an outage events wait in the
// stream and not in memory. Writing an event again after a restart changes nothing.
package recorder

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/history"
)

// recorder holds what the markets of one process share.
type recorder struct {
	db      *history.Influx
	log     *slog.Logger
	written *prometheus.CounterVec
	dropped *prometheus.CounterVec
	failed  *prometheus.CounterVec
}

// newRecorder registers the recorder's metrics.
func newRecorder(db *history.Influx, log *slog.Logger, metrics prometheus.Registerer) (*recorder, error) {
	counter := func(name, help string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"market"})
	}
	r := &recorder{
		db: db, log: log,
		written: counter("volstream_recorder_points_total", "Points that InfluxDB has taken."),
		dropped: counter("volstream_recorder_dropped_total", "Points that InfluxDB will never take."),
		failed:  counter("volstream_recorder_failures_total", "Writes to InfluxDB that failed and will be tried again."),
	}
	err := errors.Join(metrics.Register(r.written), metrics.Register(r.dropped), metrics.Register(r.failed))
	if err != nil {
		return nil, fmt.Errorf("register the recorder's metrics: %w", err)
	}
	return r, nil
}

// core returns a new core for one market.
func (r *recorder) core(market string) services.Core {
	return &marketCore{
		newest:   map[string]*newest{},
		progress: progress{Nodes: map[string]bool{}},
		sender: sender{
			db: r.db, log: r.log.With("market", market), market: market, batch: maxBatch,
			written: r.written.WithLabelValues(market),
			dropped: r.dropped.WithLabelValues(market),
			failed:  r.failed.WithLabelValues(market),
		},
	}
}
