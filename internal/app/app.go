// Package app assembles one volstream process: NATS, the services, and the HTTP server.
package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/catalog"
	"github.com/volstream/volstream/internal/runner"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/history"
)

// process is what lasts for the whole of Run.
type process struct {
	options  Options
	registry *prometheus.Registry
	metrics  *runner.Metrics
	settings *settings
	access   *access
	// influx is nil without --influx-url.
	influx   *history.Influx
	services []services.Definition
	// live is nil until NATS has been reached, and while the streams are set up again.
	live atomic.Pointer[session]
}

// Run serves until the context ends, and then drains.
func Run(ctx context.Context, options Options) error {
	if err := options.Validate(); err != nil {
		return err
	}
	p, err := newProcess(options)
	if err != nil {
		return err
	}
	if p.influx != nil {
		defer p.influx.Close()
	}
	// HTTP comes first, so that the probes answer while NATS is awaited or state is restored.
	web, err := p.listen()
	if err != nil {
		return err
	}
	defer web.close()
	tasks, running := errgroup.WithContext(ctx)
	context.AfterFunc(running, func() { web.draining.Store(true) })
	tasks.Go(func() error { return web.wait(running) })
	tasks.Go(func() error { sizeHeap(running); return nil })
	tasks.Go(func() error {
		p.settings.watch(running, func() {
			if s := p.live.Load(); s != nil {
				s.runner.Reload()
			}
		})
		return nil
	})
	tasks.Go(func() error { return p.serve(running, web.url) })
	if err := tasks.Wait(); err != nil && (ctx.Err() == nil || !errors.Is(err, context.Canceled)) {
		return err
	}
	slog.Info("stopped")
	return nil
}

func newProcess(options Options) (*process, error) {
	p := &process{options: options, registry: prometheus.NewRegistry()}
	p.metrics = runner.NewMetrics(p.registry)
	flag := func(name, help string, holds func() bool) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			if holds() {
				return 1
			}
			return 0
		})
	}
	liveHeap := collectors.WithGoCollectorRuntimeMetrics(
		collectors.GoRuntimeMetricsRule{Matcher: regexp.MustCompile(`^/gc/heap/live:`)})
	p.registry.MustRegister(collectors.NewGoCollector(liveHeap),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		flag("volstream_ready", "1 while /readyz succeeds.", func() bool { return p.ready(true) == nil }),
		flag("volstream_nats_connected", "1 while NATS is connected.", func() bool {
			s := p.live.Load()
			return s != nil && s.bus.Connected()
		}))
	var err error
	if p.access, err = newAccess(options); err != nil {
		return nil, err
	}
	if p.settings, err = loadSettings(options.ConfigFile, p.registry); err != nil {
		return nil, err
	}
	if options.Influx.URL != "" {
		if p.influx, err = history.NewInflux(options.Influx); err != nil {
			return nil, err
		}
	}
	p.services, err = catalog.Build(options.Services, catalog.Environment{
		Settings: p.settings.market, LMMInterval: options.LMMInterval, BesideTicks: options.runs("smiles"),
		Influx: p.influx, Notifier: options.Notifier, Metrics: p.registry,
	})
	return p, err
}

// ready returns why the process is not ready; with markets, a stuck one is a reason too.
func (p *process) ready(markets bool) error {
	s := p.live.Load()
	if s == nil {
		return errors.New("waiting for NATS")
	}
	if err := s.runner.Ready(); err != nil || !markets {
		return err
	}
	return s.runner.Stuck()
}

// serve runs one session, and another whenever the streams turn out to have been replaced.
func (p *process) serve(ctx context.Context, httpURL string) error {
	link, err := p.connect(ctx)
	if err != nil {
		return err
	}
	defer link.close()
	for first := true; ; first = false {
		var s *session
		err := persist(ctx, "JetStream is not ready; waiting", bus.Transient, func() (err error) {
			s, err = p.newSession(ctx, link)
			return err
		})
		if err != nil {
			return explainSetup(err, link.url)
		}
		p.live.Store(s)
		if first {
			slog.Info("serving", "nats", link.url, "http", httpURL)
			if p.options.Started != nil {
				p.options.Started(Addresses{NATS: link.url, HTTP: httpURL})
			}
		}
		err = s.run(ctx)
		if !errors.Is(err, bus.ErrStreamReset) {
			return err
		}
		p.live.Store(nil)
		slog.Error("setting up again from what NATS still holds; have the feeds resend their quotes", "error", err)
	}
}

// persist repeats an attempt while its error may pass by itself, and says so now and then.
func persist(ctx context.Context, message string, passing func(error) bool, attempt func() error) error {
	warnings := rate.Sometimes{Interval: 10 * time.Second}
	warn := func(err error) { warnings.Do(func() { slog.Warn(message, "error", err) }) }
	return bus.Retry(ctx, warn, func() error {
		err := attempt()
		if err != nil && !passing(err) {
			return backoff.Permanent(err)
		}
		return err
	})
}

func explainSetup(err error, url string) error {
	if bus.LacksJetStream(err) {
		return fmt.Errorf("the NATS server at %s has no JetStream for this account: start it with -js", url)
	}
	return err
}
