package notifier

import (
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// Service defines the notifier, and registers its metrics. Without a receiver there is nothing to
// run, and the list is empty.
func Service(config Config, metrics prometheus.Registerer) ([]services.Definition, error) {
	if config.WebhookURL == "" && config.AlertmanagerURL == "" {
		return nil, nil
	}
	n, err := newNotifier(config, slog.Default(), metrics)
	if err != nil {
		return nil, err
	}
	return []services.Definition{{
		Name:         "notifier",
		Inputs:       []events.Kind{events.KindAlert},
		Schedule:     services.Batched,
		External:     true,
		Unrepeatable: true,
		New:          func(market string) (services.Core, error) { return n.core(market), nil },
	}}, nil
}
