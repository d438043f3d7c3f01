// Package notifier delivers alerts to a webhook and to Alertmanager.
//
// Alerts that are not yet delivered are part of the snapshot, so a receiver that is down delays no
// other and a restart loses none. Delivery is at least once.
package notifier

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

const snapshotVersion = 1

// Config names the receivers. Either may be empty. A URL may hold a secret, and is never logged.
type Config struct {
	WebhookURL string
	// WebhookToken is sent to the webhook as a bearer token.
	WebhookToken    string
	AlertmanagerURL string
}

// Notifier holds what the markets of one process share.
type Notifier struct {
	config                     Config
	client                     *http.Client
	log                        *slog.Logger
	delivered, failed, dropped *prometheus.CounterVec
}

// New checks the configuration and registers the notifier's metrics.
func New(config Config, log *slog.Logger, metrics prometheus.Registerer) (*Notifier, error) {
	if err := errors.Join(checkURL("--webhook-url", config.WebhookURL), checkURL("--alertmanager-url", config.AlertmanagerURL)); err != nil {
		return nil, err
	}
	counter := func(name, help string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"market", "receiver"})
	}
	n := &Notifier{
		config: config, client: newClient(), log: log,
		delivered: counter("volstream_notifier_deliveries_total", "Requests that a receiver has accepted."),
		failed:    counter("volstream_notifier_failures_total", "Requests that failed."),
		dropped:   counter("volstream_notifier_dropped_total", "Alert events that will never be delivered."),
	}
	if err := errors.Join(metrics.Register(n.delivered), metrics.Register(n.failed), metrics.Register(n.dropped)); err != nil {
		return nil, fmt.Errorf("register the notifier's metrics: %w", err)
	}
	return n, nil
}

func checkURL(flag, text string) error {
	address, err := url.Parse(text)
	if text != "" && (err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https") {
		return fmt.Errorf("%s is not an HTTP address: write it like https://host:port/path", flag)
	}
	return nil
}

// Core returns a new core for one market.
func (n *Notifier) Core(market string) services.Core {
	link := func(receiver, address, token string) link {
		return link{
			client: n.client, url: address, token: token,
			log:       n.log.With("market", market, "receiver", receiver),
			delivered: n.delivered.WithLabelValues(market, receiver),
			failed:    n.failed.WithLabelValues(market, receiver),
			dropped:   n.dropped.WithLabelValues(market, receiver),
		}
	}
	c := &marketCore{receivers: map[string]receiver{}}
	if n.config.WebhookURL != "" {
		c.receivers["webhook"] = &webhook{link: link("webhook", n.config.WebhookURL, n.config.WebhookToken)}
	}
	if n.config.AlertmanagerURL != "" {
		c.receivers["alertmanager"] = &alertmanager{link: link("alertmanager", alertsEndpoint(n.config.AlertmanagerURL), "")}
	}
	return c
}

// receiver is one destination. Its exported fields are its saved state.
type receiver interface {
	add(alert *events.Alert, stored time.Time)
	// deliver sends what is due, and keeps the rest for a later call.
	deliver(ctx context.Context, now time.Time)
	drop(n int, cause error)
	close()
}

type marketCore struct{ receivers map[string]receiver }

func (c *marketCore) Apply(in *services.Input) {
	event, err := in.Decode()
	for _, r := range c.receivers {
		if alert, ok := event.(*events.Alert); ok {
			r.add(alert, in.Stored)
		} else if err != nil {
			r.drop(1, fmt.Errorf("message %d on %s: %w", in.Seq, in.Subject, err))
		}
	}
}

// Flush never fails: each receiver has its own back-off.
func (c *marketCore) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	var deliveries sync.WaitGroup
	for _, r := range c.receivers {
		deliveries.Go(func() { r.deliver(ctx, now) })
	}
	deliveries.Wait()
	return nil, nil
}

// Close releases idle connections.
func (c *marketCore) Close() error {
	for _, r := range c.receivers {
		r.close()
	}
	return nil
}

type snapshot[R any] struct {
	Version   int          `json:"version"`
	Receivers map[string]R `json:"receivers"`
}

func (c *marketCore) Snapshot() ([]byte, error) {
	return json.Marshal(snapshot[receiver]{snapshotVersion, c.receivers})
}

func (c *marketCore) Restore(data []byte) error {
	var saved snapshot[json.RawMessage]
	if err := json.Unmarshal(data, &saved); err != nil {
		return fmt.Errorf("read the notifier's snapshot: %w", err)
	}
	if saved.Version != snapshotVersion {
		return fmt.Errorf("the notifier's snapshot has version %d, and this release reads version %d", saved.Version, snapshotVersion)
	}
	for name, r := range c.receivers {
		if state, ok := saved.Receivers[name]; ok {
			if err := json.Unmarshal(state, r); err != nil {
				return fmt.Errorf("read the notifier's snapshot of the %s: %w", name, err)
			}
		}
	}
	return nil
}
