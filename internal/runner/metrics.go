package runner

import (
	"strconv"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/components/metrics"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

const namespace = "volstream"

// The reasons of dropped_total, and the results of checkpoints_total.
const (
	droppedRetention     = "retention"
	droppedPanic         = "panic"
	droppedUnpublishable = "unpublishable"

	checkpointSaved   = "saved"
	checkpointFailed  = "failed"
	checkpointDamaged = "damaged"
)

// Metrics are a process's Prometheus metrics of its workers. docs/operations.md explains each.
type Metrics struct {
	inputs, events, dropped, checkpoints    *prometheus.CounterVec
	restarts, flushFailures, publishRetries *prometheus.CounterVec
	fits                                    *prometheus.CounterVec
	fitSeconds, latency, handlerSeconds     *prometheus.HistogramVec
	owned                                   *prometheus.GaugeVec
	markets                                 prometheus.Gauge
	watermill                               metrics.HandlerPrometheusMetricsMiddleware
	// runner is the one that is running, from which the gauges of gauges.go are read at each scrape.
	runner atomic.Pointer[Runner]
}

// NewMetrics registers the metrics.
func NewMetrics(registry prometheus.Registerer) *Metrics {
	with := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		options := prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: buckets}
		return with.NewHistogramVec(options, labels)
	}
	m := &Metrics{
		inputs: counter("inputs_total", "Ticks or events that a service has taken in.", "service", "market"),
		events: counter("events_total", "Events published.", "market", "kind"),
		dropped: counter("dropped_total", "Messages passed over: removed by retention, cause of a panic, or unpublishable.",
			"service", "market", "reason"),
		checkpoints: counter("checkpoints_total", "Checkpoints saved, failed to save, or found damaged.",
			"service", "market", "result"),
		restarts: counter("worker_restarts_total", "Restarts of a market's worker from its checkpoint.",
			"service", "market"),
		flushFailures: counter("flush_failures_total", "Failed attempts to write a batch, which are repeated.",
			"service", "market"),
		publishRetries: counter("publish_retries_total", "Repairs of events that the stream did not acknowledge.",
			"service", "market"),
		fits: counter("fits_total", "Smile and LMM events by status.", "market", "kind", "status"),
		fitSeconds: histogram("fit_seconds", "Time taken by a fit.",
			prometheus.ExponentialBuckets(1e-6, 4, 13), "kind", "start"),
		latency: histogram("latency_seconds", "Time from the storing of a batch's oldest input until its results are sent.",
			prometheus.ExponentialBuckets(50e-6, 2, 18), "service"),
		// This is Watermill's own histogram, which it finds registered and shares with the tick path.
		handlerSeconds: histogram("handler_execution_time_seconds",
			"The total time elapsed while executing the handler function in seconds",
			prometheus.ExponentialBuckets(4e-6, 4, 12), "handler_name", "success"),
		owned: with.NewGaugeVec(prometheus.GaugeOpts{
			Namespace: namespace, Name: "markets_owned", Help: "Markets that this process runs.",
		}, []string{"service"}),
		markets: with.NewGauge(prometheus.GaugeOpts{
			Namespace: namespace, Name: "markets", Help: "Markets admitted, over all replicas.",
		}),
	}
	m.watermill = metrics.NewPrometheusMetricsBuilder(registry, namespace, "").NewRouterMiddleware()
	registry.MustRegister(gauges{m})
	return m
}

// meters are one owner's metrics, with the labels looked up once.
type meters struct {
	all             *Metrics
	service, market string

	inputs, restarts, flushFailures, publishRetries prometheus.Counter
	latency, handlerSeconds                         prometheus.Observer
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
		inputs:         m.inputs.WithLabelValues(service, market),
		restarts:       m.restarts.WithLabelValues(service, market),
		flushFailures:  m.flushFailures.WithLabelValues(service, market),
		publishRetries: m.publishRetries.WithLabelValues(service, market),
		latency:        m.latency.WithLabelValues(service),
		handlerSeconds: m.handlerSeconds.WithLabelValues(service, strconv.FormatBool(true)),
	}
	// Only a counter that starts at zero shows its first increase.
	for _, reason := range []string{droppedRetention, droppedPanic, droppedUnpublishable} {
		w.dropped(reason)
	}
	for _, result := range []string{checkpointSaved, checkpointFailed, checkpointDamaged} {
		w.checkpoints(result)
	}
	return w
}

func (w *meters) dropped(reason string) prometheus.Counter {
	return w.all.dropped.WithLabelValues(w.service, w.market, reason)
}

func (w *meters) checkpoints(result string) prometheus.Counter {
	return w.all.checkpoints.WithLabelValues(w.service, w.market, result)
}

func (w *meters) took(in *services.Input) {
	w.inputs.Inc()
	w.pending.CompareAndSwap(0, in.Stored.UnixNano())
}

func (w *meters) finished() {
	if since := w.pending.Swap(0); since != 0 {
		w.latency.Observe(max(0, time.Since(time.Unix(0, since)).Seconds()))
	}
}

// handled times a batch that did not go through Watermill.
func (w *meters) handled(took time.Duration, err error) {
	seconds := w.handlerSeconds
	if err != nil {
		seconds = w.all.handlerSeconds.WithLabelValues(w.service, strconv.FormatBool(false))
	}
	seconds.Observe(took.Seconds())
}

func (w *meters) published(event events.Event) {
	var class eventClass
	var micros float64
	switch e := event.(type) {
	case *events.Smile:
		class = eventClass{events.KindSmile, e.Status, e.Fit.Start}
		micros = e.Fit.Micros
	case *events.LMM:
		class = eventClass{events.KindLMM, e.Status, e.Fit.Start}
		micros = e.Fit.Micros
	default:
		class.kind, _ = services.Split(event.Subject())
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
