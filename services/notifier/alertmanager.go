package notifier

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
)

const (
	alertsPath = "/api/v2/alerts"
	// Alertmanager forgets an alert that is not sent again. As Prometheus does, each sending is
	// valid for four intervals.
	resendEvery = time.Minute
	validFor    = 4 * resendEvery
)

// alertsEndpoint accepts Alertmanager's address with or without the API's path.
func alertsEndpoint(base string) string {
	address, err := url.Parse(base)
	if err != nil || strings.HasSuffix(address.Path, alertsPath) {
		return base
	}
	return address.JoinPath(alertsPath).String()
}

// alertmanager keeps Alertmanager's list of alerts equal to the market's.
type alertmanager struct {
	link
	// Alerts are those that fire, and those whose end Alertmanager has not yet heard of.
	Alerts  []*trackedAlert `json:"alerts"`
	dueAt   time.Time
	changed bool
}

type trackedAlert struct {
	// Labels are Alertmanager's identity of the alert, so they stay as they first were.
	Labels map[string]string `json:"labels"`
	// Began is on the wall clock, as Alertmanager's times must be.
	Began  time.Time     `json:"began"`
	Latest *events.Alert `json:"latest"`
}

// postableAlert is the schema of that name in Alertmanager's API.
type postableAlert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

func (m *alertmanager) add(alert *events.Alert, stored time.Time) {
	m.changed = true
	if at := slices.IndexFunc(m.Alerts, func(t *trackedAlert) bool { return t.Latest.ID == alert.ID }); at >= 0 {
		m.Alerts[at].Latest = alert
		return
	}
	m.Alerts = append(m.Alerts, &trackedAlert{Began: stored, Latest: alert, Labels: withoutEmpty(map[string]string{
		"alertname": alert.Rule, "service": "volstream", "market": alert.Market, "severity": string(alert.Severity),
		"expiry": alert.Expiry, "tenor": alert.Tenor, "alert_id": alert.ID,
	})})
}

func (m *alertmanager) deliver(ctx context.Context, now time.Time) {
	if len(m.Alerts) == 0 || !m.changed && now.Before(m.dueAt) {
		return
	}
	body := make([]postableAlert, len(m.Alerts))
	for i, tracked := range m.Alerts {
		body[i] = tracked.postable(now)
	}
	if m.offer(ctx, now, body, len(body), "") {
		m.changed, m.dueAt = false, now.Add(resendEvery)
		m.Alerts = slices.DeleteFunc(m.Alerts, (*trackedAlert).resolved)
		return
	}
	before := len(m.Alerts)
	excess := before - maxWaiting
	m.Alerts = slices.DeleteFunc(m.Alerts, func(t *trackedAlert) bool {
		forget := excess > 0 && t.resolved()
		if forget {
			excess--
		}
		return forget
	})
	if len(m.Alerts) < before {
		m.drop(before-len(m.Alerts), errTooManyWaiting)
	}
}

func (t *trackedAlert) resolved() bool { return t.Latest.State == events.AlertResolved }

func (t *trackedAlert) postable(now time.Time) postableAlert {
	if t.Began.IsZero() || t.Began.After(now) {
		t.Began = now
	}
	ends := now.Add(validFor)
	if t.resolved() {
		ends = now
	}
	alert := t.Latest
	return postableAlert{Labels: t.Labels, StartsAt: t.Began, EndsAt: ends, Annotations: withoutEmpty(map[string]string{
		"summary": alert.Summary, "param": alert.Param, "nodes": strings.Join(alert.Nodes, " "),
		"value":       strconv.FormatFloat(alert.Value, 'g', 6, 64),
		"threshold":   strconv.FormatFloat(alert.Threshold, 'g', 6, 64),
		"market_time": alert.Time.UTC().Format(time.RFC3339),
	})}
}

func withoutEmpty(pairs map[string]string) map[string]string {
	maps.DeleteFunc(pairs, func(_, value string) bool { return value == "" })
	return pairs
}
