package watch

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/latest"
)

var noon = time.Date(2025, 2, 10, 12, 0, 0, 0, time.UTC)

func smile(market, expiry, tenor string, status events.Status, atm float64) *events.Smile {
	return &events.Smile{Kind: events.KindSmile, Market: market, Expiry: expiry, Tenor: tenor, Time: noon, Status: status, ATM: atm}
}

func marked(smile *events.Smile, mark events.Mark) *events.Smile {
	smile.Mark = mark
	return smile
}

func alert(id string, state events.AlertState) *events.Alert {
	return &events.Alert{Kind: events.KindAlert, Market: "USD", ID: id, Rule: "jump", State: state, Since: noon, Summary: id + " rose 10 bp"}
}

func encode(t *testing.T, event events.Event) []byte {
	t.Helper()
	body, err := codec.Append(nil, event)
	if err != nil {
		t.Fatal(err)
	}
	return body
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if holds() {
			return nil
		}
		return fmt.Errorf("never saw %s", what)
	})
}

func sampleView(width, height int) *view {
	v := &view{store: new(latest.Store), width: width, height: height, connected: true}
	for _, event := range []events.Event{
		smile("USD", "10Y", "2Y", events.StatusHeld, 0.008),
		smile("USD", "1M", "10Y", events.StatusOK, 0.009),
		smile("USD", "1M", "10Y", events.StatusOK, 0.00912),
		smile("USD", "1M", "2Y", events.StatusBorrowed, 0.01034),
		smile("USD", "2Y", "10Y", events.StatusDegraded, 0.00855),
		marked(smile("USD", "1M", "30Y", events.StatusOK, 0.0075), events.Mark{Basis: events.BasisFollowed, Stale: true}),
		marked(smile("USD", "2Y", "30Y", events.StatusOK, 0.0072), events.Mark{Basis: events.BasisPinned}),
		marked(smile("USD", "10Y", "30Y", events.StatusOK, 0.007), events.Mark{Basis: events.BasisQuoted, Suspect: true}),
		&events.Screen{Market: "USD", Suspects: []events.Suspect{{ID: "7", Expiry: "10Y", Tenor: "30Y", Since: noon, Reason: "140 bp is held back"}}},
		smile("ZAR", "1Y", "1Y", events.StatusOK, 0.012),
		&events.LMM{Market: "USD", Time: noon, Status: events.StatusOK, Fit: events.LMMFit{RMS: 1.1e-4, ATMRMS: 7e-5, Start: events.StartWarm, Micros: 4100}},
		alert("1Y", events.AlertFiring),
		&events.Reject{Market: "USD", Time: noon, Reason: "source \x1b[2J\r\nis unknown"},
	} {
		v.store.Apply(&services.Input{Subject: event.Subject(), Stored: noon, Event: event})
	}
	return v
}

func screenOf(v *view, now time.Time) string {
	lines := v.frame(now)
	for i := range lines {
		lines[i] = strings.TrimRight(strings.NewReplacer("\x1b[7m ", "[", " \x1b[m", "]").Replace(lines[i]), " ")
	}
	return strings.Join(lines, "\n")
}

func TestFrame(t *testing.T) {
	want := `USD  2025-02-10 12:00:00 UTC  7 smiles  live
LMM  ok  error 1.10 bp, ATM 0.70  warm 4.1 ms  12:00:00
[ATM, bp] change, bp  rho  nu  fit error, bp  forward, %  ±, bp
         2Y     10Y     30Y
   1M 103.4'   91.2    75.0~*
   2Y          85.5!   72.0=
  10Y  80.0#           70.0?
12:00:00 suspect 7, 10Yx30Y: 140 bp is held back
12:00:00 alert 1/1 jump: 1Y rose 10 bp
12:00:00 refused: source  [2J  is unknown

~ followed  = pinned   ? suspect  # held  * stale  ! degraded  ' borrowed
q quit  tab measure  arrows scroll  m market`
	if diff := cmp.Diff(want, screenOf(sampleView(80, 13), noon)); diff != "" {
		t.Error(diff)
	}
}

func TestKeysAndStates(t *testing.T) {
	v := sampleView(80, 11)
	shows := func(now time.Time, texts ...string) {
		t.Helper()
		for _, text := range texts {
			if screen := screenOf(v, now); !strings.Contains(screen, text) {
				t.Errorf("no %q in\n%s", text, screen)
			}
		}
	}
	shows(noon, "↓", "1M 103.4")
	v.press("\t")
	shows(noon, "[change, bp]", "since 10 Feb 12:00", "1M   0.0'   +1.2")
	v.press("j")
	shows(noon, "↑", "10Y   0.0#")
	shows(noon.Add(3*time.Minute), "old: no update for 3m0s")
	v.press("m")
	v.connected = false
	shows(noon, "ZAR", "DISCONNECTED", "LMM  none yet")
	if v.press("q") || v.press("\x03") {
		t.Error("q and Ctrl-C must quit")
	}
}

func TestFrameFitsAnyTerminal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := sampleView(rapid.IntRange(1, 100).Draw(t, "width"), rapid.IntRange(1, 15).Draw(t, "height"))
		for _, key := range rapid.StringOf(rapid.RuneFrom([]rune("hjklm[]0169é"))).Draw(t, "keys") {
			v.press(string(key))
		}
		lines := v.frame(noon)
		for _, line := range lines {
			text := strings.NewReplacer("\x1b[7m", "", "\x1b[m", "").Replace(line)
			if len(lines) != v.height || utf8.RuneCountInString(text) > v.width {
				t.Fatalf("%d lines, one of them %q", len(lines), text)
			}
		}
	})
}

func TestLinesPrintsTheChosenEventsInOrder(t *testing.T) {
	url := testenv.NATS(t).ClientURL()
	conn := testenv.Connect(t, url)
	var out strings.Builder
	done := make(chan error, 1)
	go func() {
		done <- Lines(t.Context(), conn, &out, "USD", []events.Kind{events.KindSmile, events.KindLMM}, 100)
	}()
	eventually(t, "the subscriptions", func() bool { return conn.NumSubscriptions() == 2 })

	var want strings.Builder
	for i := range 50 {
		for _, subject := range []string{"vol.smile.USD.1Y.1Y", "vol.smile.EUR.1Y.1Y", "vol.lmm.USD", "vol.alert.USD.jump"} {
			if err := conn.Publish(subject, fmt.Appendf(nil, "{\n%q: %d}", subject, i)); err != nil {
				t.Fatal(err)
			}
		}
		fmt.Fprintf(&want, "{\"vol.smile.USD.1Y.1Y\":%d}\n{\"vol.lmm.USD\":%[1]d}\n", i)
	}
	if err := <-done; err != nil || out.String() != want.String() {
		t.Errorf("error %v; %s", err, cmp.Diff(want.String(), out.String()))
	}
}

func follow(t *testing.T, conn *nats.Conn) *follower {
	t.Helper()
	in, err := subscribe(conn, subjects("USD", Kinds()...))
	if err != nil {
		t.Fatal(err)
	}
	f := newFollower(conn, "USD")
	ctx, stop := context.WithCancel(t.Context())
	t.Cleanup(stop)
	go f.run(ctx, in)
	return f
}

func (f *follower) shows(atm float64, openAlerts int) func() bool {
	return func() bool {
		market := f.store.Market("USD")
		if market == nil {
			return false
		}
		firing, _ := market.Alerts()
		newest := latest.As[events.Smile](market.Newest(events.KindSmile))
		return newest != nil && newest.ATM == atm && len(firing) == openAlerts
	}
}

func TestFollowerStartsFromWhatIsStored(t *testing.T) {
	conn := testenv.Connect(t, testenv.NATS(t).ClientURL())
	if _, err := bus.Open(t.Context(), conn, conn, bus.Limits{}); err != nil {
		t.Fatal(err)
	}
	store := func(event events.Event) {
		t.Helper()
		intake := strings.NewReplacer("vol.alert.", "volstream.alert.", "vol.", "volstream.event.").Replace(event.Subject())
		if _, err := conn.Request(intake, encode(t, event), 30*time.Second); err != nil {
			t.Fatal(err)
		}
	}
	store(smile("USD", "1Y", "1Y", events.StatusOK, 0.01))
	store(smile("USD", "1Y", "1Y", events.StatusOK, 0.02))
	store(alert("a", events.AlertFiring))
	store(alert("b", events.AlertFiring))
	store(alert("b", events.AlertResolved))

	f := follow(t, conn)
	eventually(t, "the stored smile and the alert that is still open", f.shows(0.02, 1))
	store(smile("USD", "1Y", "1Y", events.StatusOK, 0.03))
	store(alert("a", events.AlertResolved))
	eventually(t, "the live events", f.shows(0.03, 0))
	if f.partial.Load() {
		t.Error("the catch-up is said to have failed")
	}
}

func TestFollowerShowsWholeUpdatesAndDropsRemovedNodes(t *testing.T) {
	conn := testenv.Connect(t, testenv.NATS(t, func(o *server.Options) { o.JetStream = false }).ClientURL())
	f := follow(t, conn)
	publish := func(sent ...events.Event) {
		t.Helper()
		for _, event := range sent {
			if err := conn.Publish(event.Subject(), encode(t, event)); err != nil {
				t.Fatal(err)
			}
		}
	}
	half, removal := smile("USD", "1Y", "1Y", events.StatusOK, 0.02), smile("USD", "2Y", "1Y", events.StatusHeld, 0.01)
	half.Partial = true
	removal.Removed = true
	publish(smile("USD", "1Y", "1Y", events.StatusOK, 0.01), smile("USD", "2Y", "1Y", events.StatusOK, 0.01))
	publish(half, alert("a", events.AlertFiring))
	eventually(t, "the alert, without the half of an update before it", f.shows(0.01, 1))
	publish(removal)
	eventually(t, "the whole update", f.shows(0.02, 1))
	if left := len(f.store.Market("USD").Smiles()); left != 1 {
		t.Errorf("%d nodes are left, want 1", left)
	}
}

func TestFollowerDoesWithoutJetStream(t *testing.T) {
	conn := testenv.Connect(t, testenv.NATS(t, func(o *server.Options) { o.JetStream = false }).ClientURL())
	f := follow(t, conn)
	live := smile("USD", "1Y", "1Y", events.StatusOK, 0.01)
	if err := conn.Publish(live.Subject(), encode(t, live)); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the live smile", f.shows(0.01, 0))
	if !f.partial.Load() {
		t.Error("the user is not told that older events are missing")
	}
}

func TestARefusedSubscriptionIsAnError(t *testing.T) {
	url := testenv.NATS(t, func(o *server.Options) {
		o.Users = []*server.User{{Username: "feed", Password: "x", Permissions: &server.Permissions{Subscribe: &server.SubjectPermission{Deny: []string{">"}}}}}
	}).ClientURL()
	conn := testenv.Connect(t, url, nats.UserInfo("feed", "x"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if _, err := subscribe(conn, subjects("", events.KindLMM)); err == nil || !strings.Contains(err.Error(), "vol.lmm") {
		t.Errorf("got %v", err)
	}
}
