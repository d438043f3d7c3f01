package runner

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/components/metrics"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
)

const namespace = "volstream"

// Metrics are a process's Prometheus metrics of its workers. docs/operations.md explains each.
type Metrics struct {
	inputs, events, dropped, checkpoints    *prometheus.CounterVec
	restarts, flushFailures, publishRetries *prometheus.CounterVec
	fits                                    *prometheus.CounterVec
	fitSeconds, latency                     *prometheus.HistogramVec
	owned, streamBytes, streamAge           *prometheus.GaugeVec
	markets                                 prometheus.Gauge
	handlers                                metrics.HandlerPrometheusMetricsMiddleware
	lag                                     *lagCollector
}

// NewMetrics registers the metrics.
func NewMetrics(registry prometheus.Registerer) *Metrics {
	with := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, labels)
	}
	gauge := func(name, help string, labels ...string) *prometheus.GaugeVec {
		return with.NewGaugeVec(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: buckets}, labels)
	}
	watermill := metrics.NewPrometheusMetricsBuilder(registry, namespace, "")
	watermill.HandlerBuckets = prometheus.ExponentialBuckets(4e-6, 4, 12)
	m := &Metrics{
		inputs:         counter("inputs_total", "Ticks or events that a service has taken in.", "service", "market"),
		events:         counter("events_total", "Events published.", "market", "kind"),
		dropped:        counter("dropped_total", "Messages passed over: removed by retention, cause of a panic, or unpublishable.", "service", "market", "reason"),
		checkpoints:    counter("checkpoints_total", "Checkpoints saved, failed to save, or found damaged.", "service", "market", "result"),
		restarts:       counter("worker_restarts_total", "Restarts of a market's worker from its checkpoint.", "service", "market"),
		flushFailures:  counter("flush_failures_total", "Failed attempts to write a batch, which are repeated.", "service", "market"),
		publishRetries: counter("publish_retries_total", "Repairs of events that the stream did not acknowledge.", "service", "market"),
		fits:           counter("fits_total", "Smile and LMM events by status.", "market", "kind", "status"),
		fitSeconds:     histogram("fit_seconds", "Time taken by a fit.", prometheus.ExponentialBuckets(1e-6, 4, 13), "kind", "start"),
		latency:        histogram("latency_seconds", "Time from the storing of a batch's oldest input until its results are sent.", prometheus.ExponentialBuckets(50e-6, 2, 18), "service"),
		owned:          gauge("markets_owned", "Markets that this process runs.", "service"),
		streamBytes:    gauge("stream_bytes", "Size of a stream.", "stream"),
		streamAge:      gauge("stream_oldest_seconds", "Age of a stream's oldest message.", "stream"),
		markets:        with.NewGauge(prometheus.GaugeOpts{Namespace: namespace, Name: "markets", Help: "Markets admitted, over all replicas."}),
		handlers:       watermill.NewRouterMiddleware(),
		lag: &lagCollector{description: prometheus.NewDesc(namespace+"_lag_seconds",
			"Age of the oldest input that a service has taken in and not yet finished with.", []string{"service", "market"}, nil)},
	}
	registry.MustRegister(m.lag)
	return m
}

func (m *Metrics) noteStream(name string, state jetstream.StreamState) {
	var age time.Duration
	if state.Msgs > 0 {
		age = time.Since(state.FirstTime)
	}
	m.streamBytes.WithLabelValues(name).Set(float64(state.Bytes))
	m.streamAge.WithLabelValues(name).Set(age.Seconds())
}

// meters are one worker's metrics, with the labels looked up once.
type meters struct {
	all             *Metrics
	service, market string

	inputs, restarts, flushFailures, publishRetries prometheus.Counter
	latency                                         prometheus.Observer
	byEvent                                         map[eventClass]eventMeters
	// pending is the Unix time in nanoseconds of the oldest unfinished input, or zero.
	pending atomic.Int64
}

type eventClass struct {
	kind   events.Kind
	status events.Status
	start  events.Start
}

// eventMeters count one class of event. Only fits have the last two.
type eventMeters struct {
	count, fits prometheus.Counter
	seconds     prometheus.Observer
}

func (m *Metrics) of(service, market string) *meters {
	w := &meters{
		all: m, service: service, market: market, byEvent: map[eventClass]eventMeters{},
		inputs: m.inputs.WithLabelValues(service, market), restarts: m.restarts.WithLabelValues(service, market),
		flushFailures: m.flushFailures.WithLabelValues(service, market), publishRetries: m.publishRetries.WithLabelValues(service, market),
		latency: m.latency.WithLabelValues(service),
	}
	// A counter that starts at zero shows its first increase.
	w.dropped("retention")
	w.checkpoints("failed")
	m.lag.workers.Store(w, nil)
	return w
}

func (w *meters) retire() { w.all.lag.workers.Delete(w) }

func (w *meters) dropped(reason string) prometheus.Counter {
	return w.all.dropped.WithLabelValues(w.service, w.market, reason)
}

func (w *meters) checkpoints(result string) prometheus.Counter {
	return w.all.checkpoints.WithLabelValues(w.service, w.market, result)
}

func (w *meters) saved(err error) {
	if err == nil {
		w.checkpoints("saved").Inc()
	} else {
		w.checkpoints("failed").Inc()
	}
}

func (w *meters) pendingSince(stored time.Time) { w.pending.CompareAndSwap(0, stored.UnixNano()) }

func (w *meters) caughtUp() {
	if since := w.pending.Swap(0); since != 0 {
		w.latency.Observe(max(0, time.Since(time.Unix(0, since)).Seconds()))
	}
}

func (w *meters) published(event events.Event) {
	var class eventClass
	var micros float64
	switch e := event.(type) {
	case *events.Smile:
		class, micros = eventClass{events.KindSmile, e.Status, e.Fit.Start}, e.Fit.Micros
	case *events.LMM:
		class, micros = eventClass{events.KindLMM, e.Status, e.Fit.Start}, e.Fit.Micros
	default:
		class.kind, _ = bus.Split(event.Subject())
	}
	m, found := w.byEvent[class]
	if !found {
		m.count = w.all.events.WithLabelValues(w.market, string(class.kind))
		if class.status != "" {
			m.fits = w.all.fits.WithLabelValues(w.market, string(class.kind), string(class.status))
			m.seconds = w.all.fitSeconds.WithLabelValues(string(class.kind), string(class.start))
		}
		w.byEvent[class] = m
	}
	m.count.Inc()
	if m.fits != nil {
		m.fits.Inc()
		m.seconds.Observe(micros / 1e6)
	}
}

// lagCollector works out the lag at each scrape, so that it grows while a worker is stuck.
type lagCollector struct {
	description *prometheus.Desc
	workers     sync.Map
}

func (c *lagCollector) Describe(out chan<- *prometheus.Desc) { out <- c.description }

func (c *lagCollector) Collect(out chan<- prometheus.Metric) {
	// For a moment a market may have a worker that is ending and one that has begun.
	lags := map[[2]string]float64{}
	for key := range c.workers.Range {
		w, lag := key.(*meters), 0.0
		if since := w.pending.Load(); since != 0 {
			lag = time.Since(time.Unix(0, since)).Seconds()
		}
		labels := [2]string{w.service, w.market}
		lags[labels] = max(lags[labels], lag)
	}
	for labels, lag := range lags {
		out <- prometheus.MustNewConstMetric(c.description, prometheus.GaugeValue, lag, labels[:]...)
	}
}
