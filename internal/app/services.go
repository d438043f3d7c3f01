package app

import (
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/runner"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/density"
	"github.com/volstream/volstream/services/lmm"
	"github.com/volstream/volstream/services/monitor"
	"github.com/volstream/volstream/services/notifier"
	"github.com/volstream/volstream/services/recorder"
	"github.com/volstream/volstream/services/smiles"
)

func kinds(list ...events.Kind) []events.Kind { return list }

// buildServices returns the chosen services that own markets, which is all but the gateway.
func (p *process) buildServices() ([]runner.Service, error) {
	var services []runner.Service
	for _, service := range []runner.Service{p.smilesService(), p.lmmService(), densityService(), p.monitorService()} {
		if p.options.runs(service.Name) {
			services = append(services, service)
		}
	}
	recorders, err := p.recorderServices()
	if err != nil {
		return nil, err
	}
	notifiers, err := p.notifierServices()
	return append(append(services, recorders...), notifiers...), err
}

func (p *process) smilesService() runner.Service {
	var warned sync.Map
	return runner.Service{
		Name:     "smiles",
		Inputs:   kinds(events.KindQuote, events.KindCurve),
		Outputs:  kinds(events.KindForwards, events.KindSmile, events.KindNotice, events.KindReject),
		Settings: func(market string) any { return p.settings.market(market).Smiles() },
		New: func(market string) (services.Core, error) {
			c, err := smiles.New(market, p.settings.market(market).Smiles())
			if err != nil {
				return nil, err
			}
			if _, again := warned.LoadOrStore(market, nil); !again && !c.KnownConventions() {
				slog.Warn("the market's name implies no known conventions, so it runs on plain annual ones; set them with --config", "market", market)
			}
			return c, nil
		},
		Urgent: true,
	}
}

func (p *process) lmmService() runner.Service {
	return runner.Service{
		Name:     "lmm",
		Inputs:   kinds(events.KindForwards, events.KindSmile),
		Outputs:  kinds(events.KindLMM, events.KindNotice),
		Settings: func(market string) any { return p.settings.market(market).LMM },
		New: func(market string) (services.Core, error) {
			settings := p.settings.market(market).LMM
			if settings.Workers == 0 && p.options.runs("smiles") {
				// A fit on every core would keep the ticks waiting.
				settings.Workers = max(1, runtime.GOMAXPROCS(0)/2)
			}
			return lmm.New(market, settings), nil
		},
		Heavy: true, Interval: p.options.LMMInterval,
	}
}

func densityService() runner.Service {
	return runner.Service{
		Name:    "density",
		Inputs:  kinds(events.KindSmile),
		Outputs: kinds(events.KindDensity),
		New:     func(market string) (services.Core, error) { return density.New(market), nil },
		Heavy:   true, Interval: time.Second,
	}
}

func (p *process) monitorService() runner.Service {
	return runner.Service{
		Name:     "monitor",
		Inputs:   kinds(events.KindSmile, events.KindDensity, events.KindLMM, events.KindReject),
		Outputs:  kinds(events.KindAlert),
		Settings: func(market string) any { return p.settings.market(market).Alerts },
		New: func(market string) (services.Core, error) {
			return monitor.New(market, p.settings.market(market).Alerts), nil
		},
		Interval: 50 * time.Millisecond,
	}
}

// recorderServices are two, because alerts are in a stream of their own.
func (p *process) recorderServices() ([]runner.Service, error) {
	if !p.options.runs("recorder") {
		return nil, nil
	}
	if p.influx == nil {
		slog.Info("InfluxDB is off, so history reaches back only as far as the event stream; set --influx-url to keep it")
		return nil, nil
	}
	r, err := recorder.New(p.influx, slog.Default(), p.registry)
	if err != nil {
		return nil, err
	}
	service := func(name string, inputs ...events.Kind) runner.Service {
		return runner.Service{
			Name: name, Inputs: inputs, External: true, Interval: 100 * time.Millisecond,
			New: func(market string) (services.Core, error) { return r.Core(market), nil },
		}
	}
	return []runner.Service{service("recorder", events.KindSmile, events.KindLMM), service("alert-recorder", events.KindAlert)}, nil
}

func (p *process) notifierServices() ([]runner.Service, error) {
	config := p.options.Notifier
	if !p.options.runs("notifier") {
		return nil, nil
	}
	if config.WebhookURL == "" && config.AlertmanagerURL == "" {
		if len(p.options.Services) > 0 {
			slog.Warn("the notifier is idle: set --webhook-url or --alertmanager-url")
		}
		return nil, nil
	}
	n, err := notifier.New(config, slog.Default(), p.registry)
	if err != nil {
		return nil, err
	}
	return []runner.Service{{
		Name: "notifier", Inputs: kinds(events.KindAlert), External: true, Unrepeatable: true,
		New: func(market string) (services.Core, error) { return n.Core(market), nil },
	}}, nil
}
