package recorder

import (
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/history"
)

// Service defines the recorder, and registers its metrics. It has two parts, because alerts are in
// a stream of their own, and none without a database.
func Service(db *history.Influx, metrics prometheus.Registerer) ([]services.Definition, error) {
	if db == nil {
		slog.Info("InfluxDB is off, so history reaches back only as far as the event stream; set --influx-url to keep it")
		return nil, nil
	}
	r, err := newRecorder(db, slog.Default(), metrics)
	if err != nil {
		return nil, err
	}
	part := func(name string, inputs ...events.Kind) services.Definition {
		return services.Definition{
			Name:     name,
			Inputs:   inputs,
			Schedule: services.Batched,
			Interval: 100 * time.Millisecond,
			External: true,
			New:      func(market string) (services.Core, error) { return r.core(market), nil },
		}
	}
	return []services.Definition{
		part("recorder", events.KindForwards, events.KindSmile, events.KindLMM, events.KindAudit,
			events.KindCaplets, events.KindConvexity, events.KindSpreadVols),
		part("alert-recorder", events.KindAlert),
	}, nil
}
