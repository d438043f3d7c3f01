package notifier_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/notifier"
)

func lastPosted(t *testing.T, manager *mock) []postable {
	t.Helper()
	if len(manager.accepted) == 0 {
		t.Fatal("nothing was posted")
	}
	return decode[[]postable](t, manager.accepted[len(manager.accepted)-1])
}

func TestAShortAlertIsHeldFromWhenAlertmanagerTakesIt(t *testing.T) {
	manager := newMock(t)
	manager.status = http.StatusServiceUnavailable
	r := newRig(t, notifier.Config{AlertmanagerURL: manager.URL})
	ended := alert("a", events.AlertResolved)
	ended.Summary = "Over"
	r.send(alert("a", events.AlertFiring), ended)
	r.wait(20 * time.Minute)
	manager.status = http.StatusOK
	for len(manager.accepted) == 0 {
		r.wait(time.Second)
	}
	// A default route may first look at the alert five minutes from now.
	looked := r.now.Add(5*time.Minute + 30*time.Second)
	if got := lastPosted(t, manager)[0]; got.EndsAt.Before(looked) {
		t.Errorf("were the process to stop, the alert would end at %v", got.EndsAt)
	}
	r.wait(3 * time.Minute)
	r.restart()
	r.wait(looked.Sub(r.now))
	got := lastPosted(t, manager)[0]
	if !got.EndsAt.After(r.now) || got.Annotations["summary"] == "Over" || got.Annotations["resolved_at"] == "" {
		t.Errorf("during the hold: %+v", got)
	}
	r.wait(time.Minute)
	if got := lastPosted(t, manager)[0]; got.EndsAt.After(r.now) || got.Annotations["summary"] != "Over" {
		t.Errorf("after the hold: %+v", got)
	}
	posted := len(manager.accepted)
	r.wait(10 * time.Minute)
	if len(manager.accepted) != posted {
		t.Error("the alert was posted after its end")
	}
}

func TestAnAlertmanagerThatHangsDelaysNoOther(t *testing.T) {
	hung := make(chan struct{}, 10)
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		hung <- struct{}{}
		<-r.Context().Done()
	}))
	t.Cleanup(silent.Close)
	heard := make(chan string, 100)
	sound := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		heard <- string(body)
	}))
	t.Cleanup(sound.Close)
	r := newRig(t, notifier.Config{AlertmanagerURL: silent.URL + ", " + sound.URL})
	for _, id := range []string{"first", "second", "third"} {
		r.Apply(&services.Input{Event: alert(id, events.AlertFiring)})
		for body := ""; !strings.Contains(body, id); {
			_, _ = r.Flush(t.Context(), r.now)
			select {
			case body = <-heard:
			case <-time.After(10 * time.Millisecond):
			}
		}
	}
	<-hung
	if strings.Contains(r.log.String(), "could not deliver") {
		t.Error("the alerts got through only after the hung request had timed out")
	}
	snapshot, err := r.Snapshot()
	if n := strings.Count(string(snapshot), `"alert_id"`); err != nil || n != 6 {
		t.Errorf("the snapshot holds %d alerts: %v", n, err)
	}
}

func TestEveryAlertmanagerInheritsTheSingleOnesSnapshot(t *testing.T) {
	const released = `{"version":1,"receivers":{"alertmanager":{"alerts":[{"labels":{"alert_id":"a"},
		"began":"2026-03-02T08:00:00Z","latest":{"kind":"alert","id":"a","state":"firing"}}]}}}`
	first, second := newMock(t), newMock(t)
	withComma := strings.Replace(second.URL, "//", "//user:pass,word@", 1)
	r := newRig(t, notifier.Config{AlertmanagerURL: first.URL + "\r\n" + withComma + "," + first.URL + "/api/v2/alerts\n"})
	if err := r.Restore([]byte(released)); err != nil {
		t.Fatal(err)
	}
	r.wait(time.Second)
	for _, manager := range []*mock{first, second} {
		if got := lastPosted(t, manager); manager.attempts != 1 || got[0].Labels["alert_id"] != "a" {
			t.Errorf("%d requests: %+v", manager.attempts, got)
		}
	}
	if _, password, _ := second.last.BasicAuth(); password != "pass,word" {
		t.Errorf("the password is %q", password)
	}
	if snapshot, _ := r.Snapshot(); strings.Contains(string(snapshot), "word") {
		t.Errorf("the snapshot holds the password: %s", snapshot)
	}
}
