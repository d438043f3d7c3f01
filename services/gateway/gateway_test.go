package gateway

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
)

func TestSmilesAreTheLatestInOrderOfLength(t *testing.T) {
	d := calibratedDesk(t)
	latest := map[period.Node]*events.Smile{}
	for _, smile := range eventsOf[events.Smile](d.sent) {
		latest[period.Node{Expiry: period.MustParse(smile.Expiry), Tenor: period.MustParse(smile.Tenor)}] = smile
	}
	got := fetch[[]*events.Smile](d, base+"/smiles")
	if len(got) != len(latest) {
		t.Fatalf("got %d smiles, want %d", len(got), len(latest))
	}
	var last period.Node
	for _, smile := range got {
		node, _ := period.ParseNode(smile.Expiry, smile.Tenor)
		if node.Compare(last) <= 0 {
			t.Errorf("%s follows %s", node, last)
		}
		want := *latest[node]
		want.Partial = false
		if string(bodyOf(smile)) != string(bodyOf(&want)) {
			t.Errorf("%s is not the last smile published", node)
		}
		last = node
	}
	if one := fetch[events.Smile](d, "/v1/markets/usd-sofr-sim/smiles/12m/5y"); one.Expiry != "1Y" || one.Tenor != "5Y" {
		t.Errorf("12m by 5y gave %sx%s", one.Expiry, one.Tenor)
	}
}

func TestLMMIsServedAsPublished(t *testing.T) {
	d := calibratedDesk(t)
	published := eventsOf[events.LMM](d.sent)
	if len(published) < 2 {
		t.Fatalf("the fixture has %d LMM events", len(published))
	}
	if got := strings.TrimSpace(d.ask(base + "/lmm").Body.String()); got != string(bodyOf(published[len(published)-1])) {
		t.Errorf("got %.200s, which is not the last event", got)
	}
}

func TestVolMatchesTheSmileAtANode(t *testing.T) {
	d := calibratedDesk(t)
	smile := fetch[events.Smile](d, base+"/smiles/5Y/5Y")
	var queries []string
	for _, quote := range smile.Quotes {
		answer := fetch[events.VolAnswer](d, fmt.Sprintf("%s/vol?expiry=5Y&tenor=5Y&offset=%g", base, quote.Offset))
		if math.Abs(answer.NormalVol-quote.Model) > 1e-9 || answer.Extrapolated {
			t.Errorf("offset %g: vol %g, extrapolated %t; the smile has %g", quote.Offset, answer.NormalVol, answer.Extrapolated, quote.Model)
		}
		queries = append(queries, fmt.Sprintf(`{"expiry":"5Y","tenor":"5Y","strike":%g}`, smile.Forward+quote.Offset))
	}
	queries = append(queries, `{"expiry":"5Y","tenor":"5Y","strike":-0.05}`)
	batch := fetch[events.VolResults](d, "POST "+base+`/vol {"queries":[`+strings.Join(queries, ",")+`]}`)
	for i, quote := range smile.Quotes {
		if got := batch.Results[i].NormalVol; math.Abs(got-quote.Model) > 1e-9 {
			t.Errorf("offset %g in a batch: vol %g, want %g", quote.Offset, got, quote.Model)
		}
	}
	if refusal := batch.Results[len(smile.Quotes)].Refusal; refusal == nil || refusal.Code != events.CodeOutsideModel {
		t.Errorf("a strike below minus the shift gave %+v", refusal)
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	newDesk(t).wantError(base+"/smiles", http.StatusNotFound, "no market has had a tick yet")
	d := calibratedDesk(t)
	for _, c := range []struct {
		target string
		status int
		cause  string
	}{
		{"/v2/markets", 404, "no route"},
		{base + "/smile", 404, "no route"},
		{"/assets/missing.js", 404, "no file"},
		{"DELETE " + base + "/smiles", 405, "use GET"},
		{"PUT " + base + "/vol", 405, "use GET or POST"},
		{"/v1/markets/EUR/smiles", 404, simulated},
		{"/v1/markets/EUR/vol?expiry=5Y&tenor=5Y", 404, simulated},
		{"/v1/markets/EUR/history", 404, simulated},
		{"/v1/markets/EUR/history/alerts", 404, simulated},
		{base + "/smiles/5Q/5Y", 400, "expiry"},
		{base + "/smiles/41M/5Y", 404, "41Mx5Y"},
		{base + "/alerts?state=open", 400, "firing or resolved"},
		{base + "/vol?expiry=5Y", 400, "tenor"},
		{base + "/vol?expiry=5Y&tenor=5Y&ofset=0.01", 400, "ofset"},
		{base + "/vol?expiry=5Y&tenor=5Y&offset=1%", 400, "query string"},
		{base + "/vol?expiry=5Y&tenor=5Y&offset=50", 400, "decimals"},
		{base + "/vol?expiry=5Y&tenor=5Y&strike=-0.05", 422, "shift"},
		{"POST " + base + "/vol {", 400, "JSON"},
		{"POST " + base + "/vol " + strings.Repeat(" ", 1<<20), 413, "limit"},
		{base + "/history?expiry=5Y", 400, "tenor"},
		{base + "/history?field=rms", 400, `"field"`},
		{base + "/history?fields=atm", 400, "no field"},
		{base + "/history?from=yesterday", 400, "2025-02-10"},
		{base + "/history?from=2025-03-01&to=2025-02-01", 400, "after"},
		{base + "/history?from=1900-01-01", 400, "limit"},
		{base + "/history?points=1000000", 400, "limit"},
		{base + "/history?points=10&points=20", 400, "once"},
		{base + "/history?format=xlsx", 400, "json or csv"},
	} {
		d.wantError(c.target, c.status, c.cause)
	}
	if allow := d.ask("PUT " + base + "/vol").Header().Get("Allow"); allow != "GET, POST" {
		t.Errorf("Allow is %q", allow)
	}
}

func TestAMissingResultSaysWhatItWaitsFor(t *testing.T) {
	const market = "/v1/markets/GBP"
	notice := func(topic, message string) *events.Notice {
		return &events.Notice{Kind: events.KindNotice, Market: "GBP", Topic: topic, Message: message}
	}
	d := newDesk(t, &events.Reject{Kind: events.KindReject, Market: "GBP", Reason: "send decimals"})
	d.wantError(market+"/smiles", 404, "send decimals")

	d.feed(notice("smiles", "3 nodes wait for a curve"))
	for _, route := range []string{"/smiles", "/smiles/1Y/1Y", "/lmm", "/forwards", "/densities", "/vol?expiry=1Y&tenor=1Y"} {
		d.wantError(market+route, 404, "wait for a curve")
	}

	d.feed(notice("smiles", ""), &events.Smile{Kind: events.KindSmile, Market: "GBP", Expiry: "1Y", Tenor: "1Y"})
	d.wantError(market+"/lmm", 404, "lmm service")
	d.feed(notice("lmm", "too few swaptions"))
	d.wantError(market+"/lmm", 404, "too few swaptions")
	if diff := cmp.Diff(map[string]string{"lmm": "too few swaptions"}, fetch[marketSummary](d, market).Waiting); diff != "" {
		t.Error(diff)
	}
}

func TestAlertsOfOneRuleAreKeptApart(t *testing.T) {
	alert := func(id string, state events.AlertState, summary string) *events.Alert {
		return &events.Alert{Kind: events.KindAlert, Market: simulated, Rule: "jump", ID: id, State: state, Summary: summary}
	}
	d := newDesk(t,
		alert("a", events.AlertFiring, "a fired"), alert("b", events.AlertFiring, "b fired"), alert("c", events.AlertFiring, "c fired"),
		alert("a", events.AlertResolved, "a ended"), alert("b", events.AlertFiring, "b grew"), alert("a", events.AlertResolved, "a ended"))
	for query, want := range map[string][]string{
		"":                {"b grew", "c fired", "a ended"},
		"?state=firing":   {"b grew", "c fired"},
		"?state=resolved": {"a ended"},
	} {
		var got []string
		for _, alert := range fetch[[]events.Alert](d, base+"/alerts"+query) {
			got = append(got, alert.Summary)
		}
		if !slices.Equal(got, want) {
			t.Errorf("alerts%s: got %q, want %q", query, got, want)
		}
	}
}

func TestAnUnreadableEventSpoilsNoOther(t *testing.T) {
	d := calibratedDesk(t)
	before := len(fetch[[]events.Smile](d, base+"/smiles"))
	for _, subject := range []string{"vol.smile." + simulated + ".9Y.9Y", "vol.smile." + simulated + ".x", "vol.alert." + simulated + ".jump", "vol.smile", ""} {
		d.Apply(&services.Input{Subject: subject, Body: []byte(`{"kind":"smile",`)})
	}
	if after := len(fetch[[]events.Smile](d, base+"/smiles")); after != before {
		t.Errorf("got %d smiles, want %d as before", after, before)
	}
	if update := fetch[struct{ Cells []any }](d, "/ui/live?detail=9Yx9Y"); len(update.Cells) != before {
		t.Errorf("the dashboard got %d cells, want %d", len(update.Cells), before)
	}
}

func BenchmarkApply(b *testing.B) {
	smile := &events.Smile{Kind: events.KindSmile, Market: simulated, Expiry: "5Y", Tenor: "10Y"}
	in := &services.Input{Subject: smile.Subject(), Body: bodyOf(smile)}
	gateway := New(Options{})
	b.ReportAllocs()
	for b.Loop() {
		gateway.Apply(in)
	}
}
