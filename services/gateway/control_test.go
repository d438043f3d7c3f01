package gateway

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services/archiver"
	"github.com/volstream/volstream/state/archive"
)

// controlledDesk has a real archive and archiver. In place of the smile service, it answers each
// command with an audit, and refuses those about the suspect "gone".
func controlledDesk(t *testing.T) *desk {
	conn := testenv.Connect(t, testenv.NATS(t).ClientURL())
	js, err := jetstream.New(conn)
	_, busErr := bus.Open(t.Context(), conn, conn, bus.Limits{})
	feed, feedErr := calibrated()
	if err = errors.Join(err, busErr, feedErr); err != nil {
		t.Fatal(err)
	}
	d := newDesk(t)
	d.options.Archive = archive.New(js, bus.ArchiveBucket)
	d.archiver, _ = archiver.Service(d.options.Archive).New(simulated)
	d.options.Authorize = func(*http.Request) (string, error) { return "desk", nil }
	d.options.Send = func(ctx context.Context, command *events.Command) error {
		audit := &events.Audit{Kind: events.KindAudit, Market: command.Market, Time: command.Time, Seq: 1e6, Command: *command}
		if command.Suspect == "gone" {
			audit.Refusal = &events.Refusal{Code: events.CodeNoData, Reason: "there is no such suspect"}
		}
		d.feed(audit)
		_, err := d.archiver.Flush(ctx, time.Time{})
		return err
	}
	d.feed(feed...)
	d.feed(&events.Screen{
		Kind: events.KindScreen, Market: simulated, Suspects: []events.Suspect{}, Sources: []events.Source{}, Trades: []events.Trade{},
		Pins: []events.Pin{{Expiry: "1Y", Tenor: "1Y", PinTerms: events.PinTerms{ATM: new(0.0099)}}},
	})
	return d
}

func TestRequestsBecomeCommands(t *testing.T) {
	d := controlledDesk(t)
	until := time.Date(2025, 2, 10, 22, 0, 0, 0, time.UTC)
	commands := map[string]events.Command{
		`PUT /pins/1.5y/24m {"atm":0.0099,"until":"2025-02-10T22:00:00Z","reason":"<b>"}`: {
			Action: events.ActionPin, Expiry: "18M", Tenor: "2Y", Reason: "<b>", PinTerms: events.PinTerms{ATM: new(0.0099), Until: until},
		},
		`DELETE /pins/1Y/1Y {"reason":"done"}`: {Action: events.ActionUnpin, Expiry: "1Y", Tenor: "1Y", Reason: "done"},
		"POST /suspects/q7/dismiss":            {Action: events.ActionDismiss, Suspect: "q7"},
		"PUT /mutes/a%2Fb%20c":                 {Action: events.ActionMute, Source: "a/b c"},
		"PUT /mutes/-":                         {Action: events.ActionMute},
		"DELETE /mutes/%2D":                    {Action: events.ActionUnmute, Source: "-"},
		"DELETE /smiles/1Y/1Y":                 {Action: events.ActionRemoveNode, Expiry: "1Y", Tenor: "1Y"},
	}
	for target, want := range commands {
		want.Kind, want.Market, want.User = events.KindCommand, simulated, "desk"
		got := fetch[events.Audit](d, strings.Replace(target, " ", " "+strings.ToLower(base), 1)).Command
		if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(want, "ID", "Time")); diff != "" {
			t.Errorf("%s: %s", target, diff)
		}
	}
	if trail := fetch[[]events.Audit](d, base+"/audit"); len(trail) != len(commands) {
		t.Errorf("the trail has %d commands, want %d", len(trail), len(commands))
	}
}

func TestBadCommandsAreRefused(t *testing.T) {
	d := controlledDesk(t)
	pin := "PUT " + base + "/pins/1Y/1Y "
	d.wantError(pin+`{"atm":0.0099,"expires":"2025-02-10T22:00:00Z"}`, 400, "expires")
	d.wantError(pin+`{"atm":0.0099,"user":"another"}`, 400, "user")
	d.wantError(pin+`{"atm":"99bp"}`, 400, "atm cannot be a JSON string")
	d.wantError(pin+`{"atm":0.0099}{}`, 400, "follows")
	d.wantError(pin+strings.Repeat(" ", maxCommandBytes+1), 400, "limit")
	d.wantError("POST "+base+"/suspects/gone/accept", 404, "no such suspect")
	d.wantError("DELETE /v1/markets/EUR", 404, "unknown market")
	d.wantError("DELETE "+base+"/snapshots/never", 404, `no snapshot "never"`)
}

func TestEveryRouteChecksItsParametersAndEveryChangeItsUser(t *testing.T) {
	d := controlledDesk(t)
	d.options.Authorize = func(*http.Request) (string, error) { return "", ErrNoToken }
	fill := strings.NewReplacer("{market}", simulated, "{expiry}", "1Y", "{tenor}", "1Y", "{", "", "}", "")
	for path, methods := range d.routes() {
		for method := range methods {
			target := method + " " + fill.Replace(path)
			d.wantError(target+"?colour=red", 400, "colour")
			if method != http.MethodGet && !strings.HasSuffix(path, "/vol") && !strings.HasSuffix(path, "/value") {
				d.wantError(target, 401, "control token")
			}
		}
	}
}

func TestThePastIsServedFromHistoryAndFromSnapshots(t *testing.T) {
	d := controlledDesk(t)
	smiles := eventsOf[events.Smile](d.sent)
	early := smiles[len(smiles)/2]
	route := base + "/smiles/" + early.Expiry + "/" + early.Tenor
	vol := base + "/vol?expiry=" + early.Expiry + "&tenor=" + early.Tenor
	then := "at=" + early.Time.Format(time.RFC3339Nano)
	if got := fetch[events.Smile](d, route+"?"+then); got.ATM != early.ATM {
		t.Errorf("the smile then is at %g, want %g", got.ATM, early.ATM)
	}
	if got := fetch[events.VolAnswer](d, vol+"&"+then); !cmp.Equal(got.NormalVol, early.ATM, cmpopts.EquateApprox(1e-9, 0)) {
		t.Errorf("the vol then is %g, want %g", got.NormalVol, early.ATM)
	}
	d.wantError(base+"/lmm?at=2001-01-01", 404, "beyond the reach of history")
	d.wantError(vol+"&at=2999-01-01", 400, "future")
	d.wantError(base+"/cube?at=noon", 400, "write a time")
	d.wantError(base+"/cube?at=2025-01-01&snapshot=a", 400, "one at or one snapshot")

	before, answer := d.ask(base+"/smiles").Body.String(), d.ask(vol).Body.String()
	if info := fetch[archive.Info](d, "PUT "+base+"/snapshots/kept"); !info.LMMExact || info.User != "desk" {
		t.Errorf("stored %+v", info)
	}
	d.feed(&events.Screen{Kind: events.KindScreen, Market: simulated, Removed: true})
	for _, gone := range []string{base, base + "/cube", base + "/densities", vol} {
		d.wantError(gone, 404, "unknown market")
	}
	if d.ask(base+"/smiles?snapshot=kept").Body.String() != before || d.ask(vol+"&snapshot=kept").Body.String() != answer {
		t.Error("the snapshot does not give the answers of its time")
	}
}

func TestAMomentIsInTheMarketsZone(t *testing.T) {
	zone, _ := time.LoadLocation("America/New_York")
	for text, want := range map[string]string{
		"2025-02-10T11:00":          "2025-02-10T16:00:00Z",
		"2025-03-09":                "2025-03-10T03:59:59Z",
		"2025-02-10T11:00:00 01:00": "2025-02-10T10:00:00Z",
	} {
		if got, err := momentParam(map[string][]string{"at": {text}}, "at", zone); err != nil || got.Format(time.RFC3339) != want {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
}

func TestTheCubeDownloadsInEveryFormat(t *testing.T) {
	d := controlledDesk(t)
	fetch[any](d, "PUT "+base+"/snapshots/kept")
	for format, mark := range map[string]string{"csv": ",1Y,1Y,", "xlsx": "xl/workbook.xml", "ore": "SWAPTION/RATE_NVOL/USD/"} {
		answer := d.ask(base + "/cube?snapshot=kept&format=" + format)
		name := answer.Header().Get("Content-Disposition")
		if !strings.Contains(answer.Body.String(), mark) || !strings.HasPrefix(name, "attachment; filename="+simulated+"-kept.") {
			t.Errorf("%s comes as %q: %.200q", format, name, answer.Body)
		}
	}
	d.wantError(base+"/cube?format=pdf", 400, "json, csv, xlsx or ore")
}

func TestAnOpenUpdateIsNotShownAndHoldsBackItsAudit(t *testing.T) {
	d := controlledDesk(t)
	smiles, before := fetch[[]*events.Smile](d, base+"/smiles"), d.ask(base+"/cube").Body.String()
	answered := make(chan *events.Audit, 1)
	d.awaited.Store("id", answered)
	smiles[0].Removed, smiles[0].Partial = true, true
	d.feed(smiles[0], &events.Audit{Kind: events.KindAudit, Market: simulated, Command: events.Command{ID: "id"}})
	if d.ask(base+"/cube").Body.String() != before || len(answered) > 0 {
		t.Error("half of the update shows")
	}
	smiles[1].Partial = false
	d.feed(smiles[1])
	if left := fetch[[]any](d, base+"/densities"); len(left) != len(smiles)-1 || len(answered) == 0 {
		t.Errorf("%d of %d nodes are left, and %d commands are answered", len(left), len(smiles), len(answered))
	}
}

func TestNoAnswerSaysThatMoreEventsFollow(t *testing.T) {
	d := controlledDesk(t)
	first := eventsOf[events.Smile](d.sent)[0]
	if !first.Partial {
		t.Fatal("the fixture has no partial event")
	}
	fetch[any](d, "PUT "+base+"/snapshots/kept")
	for _, route := range []string{"/smiles", "/smiles/" + first.Expiry + "/" + first.Tenor, "/forwards", "/cube"} {
		for _, when := range []string{"", "?snapshot=kept", "?at=" + first.Time.Format(time.RFC3339Nano)} {
			if answer := d.ask(base + route + when); answer.Code != http.StatusOK || strings.Contains(answer.Body.String(), "partial") {
				t.Errorf("%s%s gave %d, or a partial event", route, when, answer.Code)
			}
		}
	}
	surface, err := d.options.Surfaces.Market(simulated)
	if err != nil {
		t.Fatal(err)
	}
	page, err := surface.Snapshot(events.SnapshotQuery{}, 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	for _, body := range append(page.Smiles, page.Forwards) {
		if strings.Contains(string(body), "partial") {
			t.Errorf("the snapshot query gave a partial event: %.100s", body)
		}
	}
}
