package notifier

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
)

const (
	// Alertmanager forgets an alert that is not sent again. As Prometheus does, each sending is
	// valid for four intervals.
	resendEvery = time.Minute
	validFor    = 4 * resendEvery
	// defaultHold outlasts a default route, which looks at a new group after 30 s and then every
	// five minutes, and tells nobody of an alert that came and went in between.
	defaultHold = 6 * time.Minute
)

// alertmanager keeps one Alertmanager's list of alerts equal to the market's, except that each
// alert fires there for at least hold.
type alertmanager struct {
	// Alerts are those that fire, and those whose end Alertmanager has not yet heard of.
	Alerts []*trackedAlert `json:"alerts"`
	hold   time.Duration
	dueAt  time.Time
}

type trackedAlert struct {
	// Labels are Alertmanager's identity of the alert, so they stay as they first were.
	Labels map[string]string `json:"labels"`
	// Began is on the wall clock, as Alertmanager's times must be.
	Began  time.Time     `json:"began"`
	Latest *events.Alert `json:"latest"`
	// Fired is the last firing event of an alert that has resolved.
	Fired *events.Alert `json:"fired,omitempty"`
	// Accepted is when this Alertmanager first took the alert, which starts its hold.
	Accepted time.Time `json:"accepted,omitzero"`

	sent *events.Alert
}

// postableAlert is the schema of that name in Alertmanager's API.
type postableAlert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

func (m *alertmanager) find(id string) *trackedAlert {
	at := slices.IndexFunc(m.Alerts, func(t *trackedAlert) bool { return t.Latest.ID == id })
	if at < 0 {
		return nil
	}
	return m.Alerts[at]
}

func (m *alertmanager) add(alert *events.Alert, stored time.Time) {
	tracked := m.find(alert.ID)
	if tracked == nil {
		m.Alerts = append(m.Alerts, &trackedAlert{Began: stored, Latest: alert, Labels: labelsOf(alert)})
		return
	}
	if alert.State == events.AlertResolved && !tracked.resolved() {
		tracked.Fired = tracked.Latest
	}
	tracked.Latest = alert
}

// inherit takes over the alerts of another Alertmanager's queue, as news to this one.
func (m *alertmanager) inherit(other *alertmanager) {
	for _, tracked := range other.Alerts {
		if m.find(tracked.Latest.ID) == nil {
			tracked.Accepted = time.Time{}
			m.Alerts = append(m.Alerts, tracked)
		}
	}
}

func (m *alertmanager) next(now time.Time) *message {
	hasNews := func(t *trackedAlert) bool { return t.sent != t.Latest || m.over(t, now) }
	if len(m.Alerts) == 0 || now.Before(m.dueAt) && !slices.ContainsFunc(m.Alerts, hasNews) {
		return nil
	}
	body := make([]postableAlert, len(m.Alerts))
	sending := make(map[*trackedAlert]*events.Alert, len(m.Alerts))
	for i, tracked := range m.Alerts {
		body[i] = m.postable(tracked, now)
		sending[tracked] = tracked.Latest
	}
	return &message{body: body, events: len(body), done: func() { m.noteSent(sending, now) }}
}

// noteSent allows for events that arrived while the request was under way.
func (m *alertmanager) noteSent(sent map[*trackedAlert]*events.Alert, now time.Time) {
	for tracked, event := range sent {
		tracked.sent = event
		if tracked.Accepted.IsZero() {
			tracked.Accepted = now
		}
	}
	m.Alerts = slices.DeleteFunc(m.Alerts, func(t *trackedAlert) bool { return t.sent == t.Latest && m.over(t, now) })
	m.dueAt = now.Add(resendEvery)
}

// trim forgets only alerts that have resolved.
func (m *alertmanager) trim() int {
	excess := len(m.Alerts) - maxWaiting
	forgotten := 0
	m.Alerts = slices.DeleteFunc(m.Alerts, func(t *trackedAlert) bool {
		// One that is only waiting out its hold, at an Alertmanager that has it, is no backlog.
		if forgotten >= excess || !t.resolved() || !t.Accepted.IsZero() {
			return false
		}
		forgotten++
		return true
	})
	return forgotten
}

func (t *trackedAlert) resolved() bool { return t.Latest.State == events.AlertResolved }

// over reports whether Alertmanager may be told that an alert has ended.
func (m *alertmanager) over(t *trackedAlert, now time.Time) bool {
	return t.resolved() && !now.Before(m.heldUntil(t, now))
}

func (m *alertmanager) heldUntil(t *trackedAlert, now time.Time) time.Time {
	if t.Accepted.IsZero() {
		return now.Add(m.hold)
	}
	return t.Accepted.Add(m.hold)
}

func (m *alertmanager) postable(t *trackedAlert, now time.Time) postableAlert {
	if t.Began.IsZero() || t.Began.After(now) {
		t.Began = now
	}
	if m.over(t, now) {
		return postableAlert{Labels: t.Labels, Annotations: annotationsOf(t.Latest), StartsAt: t.Began, EndsAt: now}
	}
	annotations := annotationsOf(t.Latest)
	if t.resolved() {
		if t.Fired != nil {
			annotations = annotationsOf(t.Fired)
		}
		annotations["resolved_at"] = t.Latest.Time.UTC().Format(time.RFC3339)
	}
	// The alert lasts through its hold even if this process stops.
	ends := now.Add(max(validFor, m.heldUntil(t, now).Sub(now)))
	return postableAlert{Labels: t.Labels, Annotations: annotations, StartsAt: t.Began, EndsAt: ends}
}

func labelsOf(alert *events.Alert) map[string]string {
	return withoutEmpty(map[string]string{
		"alertname": alert.Rule, "service": "volstream", "market": alert.Market, "severity": string(alert.Severity),
		"expiry": alert.Expiry, "tenor": alert.Tenor, "source": alert.Source, "alert_id": alert.ID,
	})
}

func annotationsOf(alert *events.Alert) map[string]string {
	return withoutEmpty(map[string]string{
		"summary": alert.Summary, "param": alert.Param, "nodes": strings.Join(alert.Nodes, " "),
		"value":       strconv.FormatFloat(alert.Value, 'g', 6, 64),
		"threshold":   strconv.FormatFloat(alert.Threshold, 'g', 6, 64),
		"market_time": alert.Time.UTC().Format(time.RFC3339),
	})
}

func withoutEmpty(pairs map[string]string) map[string]string {
	maps.DeleteFunc(pairs, func(_, value string) bool { return value == "" })
	return pairs
}
