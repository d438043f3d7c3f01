package runner

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/services"
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, labels, nil)
}

var (
	lagGauge = describe("lag_seconds",
		"Age of the oldest input that a service has taken in and not yet finished with.", "service", "market")
	backlogGauge = describe("backlog_ratio",
		"Share of its input stream's size limit that a service has yet to finish with. At 1 input is lost.",
		"service", "market")
	stalledGauge     = describe("market_stalled", "1 while a market is stuck in a service.", "service", "market", "cause")
	streamBytesGauge = describe("stream_bytes", "Size of a stream.", "stream")
	streamAgeGauge   = describe("stream_oldest_seconds", "Age of a stream's oldest message.", "stream")
)

// gauges are worked out at each scrape, so that they move while a worker is stuck.
type gauges struct{ *Metrics }

func (gauges) Describe(out chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{lagGauge, backlogGauge, stalledGauge, streamBytesGauge, streamAgeGauge} {
		out <- description
	}
}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	r := g.runner.Load()
	if r == nil {
		return
	}
	set := func(description *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value, labels...)
	}
	for _, o := range *r.owners.Load() {
		var lag time.Duration
		if since := o.meters.pending.Load(); since != 0 {
			lag = time.Since(time.Unix(0, since))
		}
		set(lagGauge, lag.Seconds(), o.service.Name, o.market)
		if o.service.Schedule != services.Background {
			set(backlogGauge, o.backlogRatio(), o.service.Name, o.market)
		}
	}
	for market, stalls := range *r.health.stalls.Load() {
		for _, stall := range stalls {
			set(stalledGauge, 1, stall.Service, market, string(stall.Cause))
		}
	}
	for _, stream := range r.bus.Streams() {
		state := stream.Info().State
		var age time.Duration
		if state.Msgs > 0 {
			age = time.Since(state.FirstTime)
		}
		set(streamBytesGauge, float64(state.Bytes), stream.Name())
		set(streamAgeGauge, age.Seconds(), stream.Name())
	}
}

// backlogRatio takes every message to be of the stream's mean size.
func (o *owner) backlogRatio() float64 {
	info := o.runner.bus.StreamOf(o.service.Inputs).Info()
	state, position := info.State, o.progress.position.Load()
	if state.Msgs == 0 || info.Config.MaxBytes <= 0 || position >= state.LastSeq {
		return 0
	}
	unread := float64(state.LastSeq-position) / float64(state.Msgs) * float64(state.Bytes)
	return unread / float64(info.Config.MaxBytes)
}
