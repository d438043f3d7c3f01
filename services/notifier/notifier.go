// Package notifier delivers alerts to a webhook and to Alertmanagers.
//
// Alerts that are not yet delivered are part of the snapshot, so a receiver that is down delays no
// other and a restart loses none. Delivery is at least once.
package notifier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// The receivers' names in logs, metrics and snapshots.
const (
	webhookName      = "webhook"
	alertmanagerName = "alertmanager"
)

// flushPatience is how long a Flush waits for the requests that it starts, so that the checkpoint
// after it mostly knows of their success. Slower ones go on behind it.
const flushPatience = 250 * time.Millisecond

// notifier holds what the markets of one process share.
type notifier struct {
	config                     Config
	alertmanagers              []endpoint
	client                     *http.Client
	log                        *slog.Logger
	delivered, failed, dropped *prometheus.CounterVec
}

// newNotifier checks the configuration and registers the notifier's metrics.
func newNotifier(config Config, log *slog.Logger, metrics prometheus.Registerer) (*notifier, error) {
	alertmanagers, err := alertmanagersIn(config.AlertmanagerURL)
	if err := errors.Join(config.check(), err); err != nil {
		return nil, err
	}
	counter := func(name, help string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"market", "receiver"})
	}
	n := &notifier{
		config: config, alertmanagers: alertmanagers, client: newClient(), log: log,
		delivered: counter("volstream_notifier_deliveries_total", "Requests that a receiver has accepted."),
		failed:    counter("volstream_notifier_failures_total", "Requests that failed."),
		dropped:   counter("volstream_notifier_dropped_total", "Alert events that will never be delivered."),
	}
	err = errors.Join(metrics.Register(n.delivered), metrics.Register(n.failed), metrics.Register(n.dropped))
	if err != nil {
		return nil, fmt.Errorf("register the notifier's metrics: %w", err)
	}
	return n, nil
}

// core returns a new core for one market.
func (n *notifier) core(market string) services.Core {
	life, stop := context.WithCancel(context.Background())
	c := &marketCore{life: life, stop: stop, receivers: map[string]*receiver{}}
	if n.config.WebhookURL != "" {
		r := n.newReceiver(market, webhookName, n.config.WebhookURL, &webhook{format: formats[n.config.WebhookFormat]})
		r.token = n.config.WebhookToken
		c.receivers[webhookName] = r
	}
	hold := cmp.Or(n.config.AlertmanagerHold, defaultHold)
	for i, each := range n.alertmanagers {
		name := alertmanagerName
		if i > 0 {
			name = fmt.Sprintf("%s-%d", name, i+1)
		}
		c.receivers[each.key] = n.newReceiver(market, name, each.url, &alertmanager{hold: hold})
	}
	return c
}

func (n *notifier) newReceiver(market, name, address string, q queue) *receiver {
	over := make(chan struct{})
	close(over)
	return &receiver{queue: q, round: over, link: link{
		client: n.client, url: address, pauses: newPauses(),
		log:       n.log.With("market", market, "receiver", name),
		delivered: n.delivered.WithLabelValues(market, name),
		failed:    n.failed.WithLabelValues(market, name),
		dropped:   n.dropped.WithLabelValues(market, name),
	}}
}

type marketCore struct {
	// life bounds the requests, which may outlast a Flush.
	life context.Context
	stop context.CancelFunc
	// receivers are under their keys in the snapshot.
	receivers map[string]*receiver
}

func (c *marketCore) Apply(in *services.Input) {
	event, err := in.Decode()
	for _, r := range c.receivers {
		if alert, ok := event.(*events.Alert); ok {
			r.locked(func() { r.queue.add(alert, in.Stored) })
		} else if err != nil {
			r.drop(1, fmt.Errorf("message %d on %s: %w", in.Seq, in.Subject, err))
		}
	}
}

// Flush never fails: each receiver has its own back-off.
func (c *marketCore) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	var started []*receiver
	for _, r := range c.receivers {
		if r.startRound(c.life, now) {
			started = append(started, r)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, flushPatience)
	defer cancel()
	for _, r := range started {
		select {
		case <-r.round:
		case <-ctx.Done():
		}
	}
	return nil, nil
}

// Close ends the requests under way, whose events are still in the last snapshot.
func (c *marketCore) Close() error {
	c.stop()
	for _, r := range c.receivers {
		<-r.round
		r.client.CloseIdleConnections()
	}
	return nil
}
