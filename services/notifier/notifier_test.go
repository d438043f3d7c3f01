package notifier_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/notifier"
)

// mock is a receiver. The rig waits for its answers, so a test may use it between two steps.
type mock struct {
	*httptest.Server
	status     int
	retryAfter string
	attempts   int
	accepted   [][]byte
	last       *http.Request
}

func newMock(t *testing.T) *mock {
	m := &mock{status: http.StatusOK}
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		m.attempts, m.last = m.attempts+1, r
		if m.status == http.StatusOK {
			m.accepted = append(m.accepted, body)
		}
		w.Header().Set("Retry-After", m.retryAfter)
		w.WriteHeader(m.status)
	}))
	t.Cleanup(m.Close)
	return m
}

type rig struct {
	services.Core
	t        *testing.T
	notifier *notifier.Notifier
	registry *prometheus.Registry
	log      bytes.Buffer
	now      time.Time
}

func newRig(t *testing.T, config notifier.Config) *rig {
	r := &rig{t: t, registry: prometheus.NewRegistry(), now: time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)}
	var err error
	if r.notifier, err = notifier.New(config, slog.New(slog.NewTextHandler(&r.log, nil)), r.registry); err != nil {
		t.Fatal(err)
	}
	r.Core = r.notifier.Core("USD-SOFR")
	t.Cleanup(func() { _ = r.Core.(io.Closer).Close() })
	return r
}

func (r *rig) send(alerts ...*events.Alert) {
	for _, alert := range alerts {
		r.Apply(&services.Input{Stored: r.now, Event: alert})
	}
	r.wait(time.Second)
}

func (r *rig) wait(wait time.Duration) {
	for end := r.now.Add(wait); r.now.Before(end); r.now = r.now.Add(time.Second) {
		if _, err := r.Flush(r.t.Context(), r.now); err != nil {
			r.t.Fatal(err)
		}
		notifier.AwaitRequests(r.Core)
	}
}

func (r *rig) restart() {
	snapshot, err := r.Snapshot()
	if err != nil {
		r.t.Fatal(err)
	}
	r.Core = r.notifier.Core("USD-SOFR")
	if err := r.Restore(snapshot); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) expectDropped(want float64) {
	r.t.Helper()
	got := testenv.Metric(r.t, r.registry, "volstream_notifier_dropped_total")
	if got != want || (want > 0) != strings.Contains(r.log.String(), "dropped") {
		r.t.Errorf("%v dropped, want %v; log: %.500s", got, want, &r.log)
	}
}

func alert(id string, state events.AlertState) *events.Alert {
	at := time.Date(2024, 8, 2, 16, 0, 0, 0, time.UTC)
	return &events.Alert{
		Kind: events.KindAlert, Market: "USD-SOFR", ID: id, Rule: "fit_error", State: state, Severity: events.SeverityWarning,
		Expiry: "5Y", Tenor: "10Y", Time: at, Since: at, Value: 0.0004, Threshold: 0.0002, Summary: "a <!channel> summary",
	}
}

func decode[T any](t *testing.T, body []byte) (value T) {
	t.Helper()
	if err := json.Unmarshal(body, &value); err != nil {
		t.Fatal(err)
	}
	return value
}

func TestAWebhookGetsEveryEventInOrderThroughAnOutageAndARestart(t *testing.T) {
	hook := newMock(t)
	r := newRig(t, notifier.Config{WebhookURL: hook.URL, WebhookToken: "token"})
	want := []*events.Alert{alert("a", events.AlertFiring), alert("b", events.AlertFiring), alert("a", events.AlertResolved)}
	r.send(want[0])
	hook.status = http.StatusInternalServerError
	r.send(want[1:]...)
	r.wait(10 * time.Minute)
	if hook.attempts < 10 || hook.attempts > 20 {
		t.Errorf("%d attempts in ten minutes", hook.attempts)
	}
	r.restart()
	hook.status = http.StatusOK
	r.wait(time.Minute)
	var got []*events.Alert
	for _, body := range hook.accepted {
		got = append(got, decode[*events.Alert](t, body))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if text := decode[struct{ Text string }](t, hook.accepted[0]).Text; text != "[firing] USD-SOFR: a &lt;!channel&gt; summary" {
		t.Errorf("the chat text is %q", text)
	}
	if h := hook.last.Header; h.Get("Authorization") != "Bearer token" || h.Get("Idempotency-Key") != "a/resolved/0" {
		t.Errorf("got the headers %v", h)
	}
	r.expectDropped(0)
}

func TestRetryAfterIsObeyed(t *testing.T) {
	hook := newMock(t)
	hook.status, hook.retryAfter = http.StatusTooManyRequests, "90"
	r := newRig(t, notifier.Config{WebhookURL: hook.URL})
	r.send(alert("a", events.AlertFiring))
	if r.wait(2 * time.Minute); hook.attempts != 2 {
		t.Errorf("%d attempts", hook.attempts)
	}
}

func TestARefusedBodyIsDroppedButABadTokenWaits(t *testing.T) {
	for status, dropped := range map[int]int{http.StatusBadRequest: 1, http.StatusUnauthorized: 0, http.StatusFound: 0} {
		hook := newMock(t)
		hook.status = status
		r := newRig(t, notifier.Config{WebhookURL: hook.URL})
		r.send(alert("a", events.AlertFiring))
		r.wait(5 * time.Minute)
		hook.status = http.StatusOK
		r.send(alert("b", events.AlertFiring))
		r.wait(2 * time.Minute)
		if r.expectDropped(float64(dropped)); len(hook.accepted) != 2-dropped {
			t.Errorf("%d: %d accepted", status, len(hook.accepted))
		}
	}
}

func TestADeadWebhookDelaysNoOtherReceiverAndKeepsItsSecret(t *testing.T) {
	hook := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer hook.Close()
	manager := newMock(t)
	r := newRig(t, notifier.Config{WebhookURL: hook.URL + "/secret", AlertmanagerURL: manager.URL})
	var many []*events.Alert
	for i := range 1005 {
		many = append(many, alert(fmt.Sprint(i), events.AlertResolved))
	}
	r.send(many...)
	if r.expectDropped(5); len(manager.accepted) != 1 || strings.Contains(r.log.String(), "secret") {
		t.Errorf("%d accepted; log: %s", len(manager.accepted), &r.log)
	}
}

type postable struct {
	Labels, Annotations map[string]string
	StartsAt, EndsAt    time.Time
}

func TestAlertmanagerIsRemindedUntilTheAlertResolves(t *testing.T) {
	manager := newMock(t)
	r := newRig(t, notifier.Config{AlertmanagerURL: manager.URL + "/prefix/"})
	began := r.now
	r.send(alert("a", events.AlertFiring))
	r.wait(7 * time.Minute)
	r.restart()
	widened := alert("a", events.AlertFiring)
	widened.Expiry, widened.Tenor, widened.Nodes, widened.Revision = "", "", []string{"1Yx1Y", "5Yx10Y"}, 1
	r.send(widened)
	manager.status = http.StatusServiceUnavailable
	r.send(alert("a", events.AlertResolved))
	manager.status = http.StatusOK
	r.wait(10 * time.Minute)

	if len(manager.accepted) != 10 || manager.last.URL.Path != "/prefix/api/v2/alerts" {
		t.Fatalf("%d requests to %s", len(manager.accepted), manager.last.URL.Path)
	}
	labels := map[string]string{
		"alertname": "fit_error", "service": "volstream", "market": "USD-SOFR", "severity": "warning",
		"expiry": "5Y", "tenor": "10Y", "alert_id": "a",
	}
	for i, body := range manager.accepted {
		got := decode[[]postable](t, body)[0]
		open := got.EndsAt.After(began.Add(time.Duration(min(i, 7)+2) * time.Minute))
		if !cmp.Equal(got.Labels, labels) || !got.StartsAt.Equal(began) || open != (i < 9) || i == 8 && got.Annotations["nodes"] != "1Yx1Y 5Yx10Y" {
			t.Errorf("request %d: %+v", i, got)
		}
	}
}

func TestSnapshotsCarryAVersion(t *testing.T) {
	hook := newMock(t)
	r := newRig(t, notifier.Config{WebhookURL: hook.URL})
	if err := r.Restore([]byte(`{"version":1,"receivers":{"webhook":{"waiting":[{"kind":"alert","id":"a"}]}}}`)); err != nil {
		t.Fatal(err)
	}
	if r.wait(time.Second); len(hook.accepted) != 1 {
		t.Errorf("%d accepted", len(hook.accepted))
	}
	if err := r.Restore([]byte(`{"version":2}`)); err == nil {
		t.Error("restored a later version")
	}
}

func TestABadSettingNamesItsFlag(t *testing.T) {
	for want, config := range map[string]notifier.Config{
		"--webhook-url":               {WebhookURL: "hooks/secret"},
		"--webhook-format":            {WebhookFormat: "irc"},
		"--alertmanager-url number 1": {AlertmanagerURL: "http://127.0.0.1,secret:9093"},
		"--alertmanager-url number 2": {AlertmanagerURL: "http://127.0.0.1:9093,http:///secret"},
		"--alertmanager-hold":         {AlertmanagerHold: -time.Second},
	} {
		_, err := notifier.New(config, slog.Default(), prometheus.NewRegistry())
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
