package runner

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

const (
	stalledRule = "stalled"
	// alertAfter is longer than a takeover or an election, which mend themselves.
	alertAfter = 15 * time.Second
	// resolveAfter is longer than a watchdog that has just started needs to see a stall for itself.
	resolveAfter = 5 * time.Second

	watchdogVersion = 1
)

// watchdogService runs beside the monitor, and turns stalls into alerts. These have a stream of their
// own, so they get out when smiles do not. It reads that stream only to have a place in it.
func (r *Runner) watchdogService() *service {
	alerts := []events.Kind{events.KindAlert}
	return &service{allMarkets: true, Definition: services.Definition{
		Name: "watchdog", Inputs: alerts, Outputs: alerts, Schedule: services.Batched, Interval: 250 * time.Millisecond,
		New: func(string) (services.Core, error) {
			return newWatchdog(func() map[string][]events.Stall { return *r.health.stalls.Load() }), nil
		},
	}}
}

type watchdog struct {
	Version int `json:"version"`
	// Firing is by market and service.
	Firing map[string]*events.Alert `json:"firing"`

	stalls func() map[string][]events.Stall
	// seen is when each firing alert's stall was last seen, by this core.
	seen map[string]time.Time
}

func newWatchdog(stalls func() map[string][]events.Stall) *watchdog {
	return &watchdog{
		Version: watchdogVersion, Firing: map[string]*events.Alert{},
		stalls: stalls, seen: map[string]time.Time{},
	}
}

func (*watchdog) Apply(*services.Input) {}

func (d *watchdog) Flush(_ context.Context, now time.Time) (alerts []events.Event, _ error) {
	for market, stalls := range d.stalls() {
		for _, stall := range stalls {
			key := market + "/" + stall.Service
			if market == "" || stall.Service == gatewayService {
				continue // These are the faults of one process, which its readiness shows.
			}
			if d.Firing[key] == nil && now.Sub(stall.Since) >= alertAfter {
				d.Firing[key] = stallAlert(market, stall, now)
				alerts = append(alerts, d.Firing[key])
			}
			if d.Firing[key] != nil {
				d.seen[key] = now
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(d.Firing)) {
		if d.seen[key].IsZero() {
			d.seen[key] = now
		}
		if now.Sub(d.seen[key]) < resolveAfter {
			continue
		}
		resolved := *d.Firing[key]
		resolved.State = events.AlertResolved
		resolved.Revision++
		resolved.Time = now.UTC()
		resolved.Summary = fmt.Sprintf("The %s service is no longer stalled", resolved.Param)
		alerts = append(alerts, &resolved)
		delete(d.Firing, key)
		delete(d.seen, key)
	}
	return alerts, nil
}

func stallAlert(market string, stall events.Stall, now time.Time) *events.Alert {
	alert := &events.Alert{
		Kind: events.KindAlert, Market: market, Rule: stalledRule, State: events.AlertFiring, Param: stall.Service,
		ID:       fmt.Sprintf("%s-%s-%d", stalledRule, stall.Service, now.UnixNano()),
		Severity: events.SeverityWarning, Time: now.UTC(), Since: now.UTC(),
		Value: now.Sub(stall.Since).Seconds(), Threshold: otherLimit.Seconds(),
		Summary: "Results are missing, because " + stall.Reason,
	}
	if stall.Marks {
		alert.Severity = events.SeverityCritical
		alert.Threshold = alertAfter.Seconds()
		alert.Summary = "The marks have stopped, because " + stall.Reason
	}
	return alert
}

func (d *watchdog) Snapshot() ([]byte, error) { return json.Marshal(d) }

func (d *watchdog) Restore(snapshot []byte) error {
	if err := json.Unmarshal(snapshot, d); err != nil {
		return fmt.Errorf("read the watchdog's snapshot: %w", err)
	}
	if d.Version != watchdogVersion {
		return fmt.Errorf("the watchdog's snapshot has version %d, and this release reads %d", d.Version, watchdogVersion)
	}
	return nil
}
