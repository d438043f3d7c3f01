package gateway

import (
	"context"
	"encoding/csv"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/state/history"
)

var noon = time.Date(2025, 2, 10, 12, 0, 0, 0, time.UTC)

func smileAt(at time.Time, atm float64) *events.Smile {
	return &events.Smile{
		Kind: events.KindSmile, Market: simulated, Expiry: "5Y", Tenor: "10Y", Time: at,
		ATM: atm, Forward: 0.0412, Params: events.SABR{Rho: -0.25},
	}
}

func TestHistoryRanges(t *testing.T) {
	d := newDesk(t, smileAt(noon.Add(-2*day), 1), smileAt(noon.Add(-day/2), 2), smileAt(noon, 3))
	for query, want := range map[string][]float64{
		"":                                {2, 3}, // a day back from the market's clock, not the wall's
		"&from=2025-02-08":                {1, 2, 3},
		"&from=2025-02-08&to=2025-02-08":  {1},
		"&from=2025-02-10T13:00:00+01:00": {3},
		"&from=2024-01-01&to=2024-02-01":  nil,
	} {
		var got []float64
		for _, point := range fetch[struct{ Series []history.Series }](d, base+"/history?expiry=60m&tenor=10y&fields=atm"+query).Series[0].Points {
			got = append(got, point.Value)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", query, got, want)
		}
	}
}

func readCSV(d *desk, target string) [][]string {
	d.t.Helper()
	answer := d.ask(target)
	rows, err := csv.NewReader(answer.Body).ReadAll()
	if err != nil || !strings.HasPrefix(answer.Header().Get("Content-Disposition"), "attachment") {
		d.t.Fatalf("%s: %d, %v, %v", target, answer.Code, answer.Header(), err)
	}
	return rows
}

func TestCSVIsInBasisPointsAndPercent(t *testing.T) {
	d := newDesk(t, smileAt(noon, 0.00907), smileAt(noon.Add(1500*time.Millisecond), 0.0091))
	want := [][]string{
		{"time (UTC)", "market", "expiry", "tenor", "atm (bp)", "forward (%)", "rho"},
		{"2025-02-10 12:00:00.000", simulated, "5Y", "10Y", "90.7", "4.12", "-0.25"},
		{"2025-02-10 12:00:01.500", simulated, "5Y", "10Y", "91", "4.12", "-0.25"},
	}
	if diff := cmp.Diff(want, readCSV(d, base+"/history?expiry=5Y&tenor=10Y&fields=atm,forward,rho&format=csv")); diff != "" {
		t.Error(diff)
	}
}

func TestOnlyJSONIsThinnedUnasked(t *testing.T) {
	const count, spike = 3000, 0.02
	d := newDesk(t)
	for i := range count {
		smile := smileAt(noon.Add(time.Duration(i)*time.Second), 0.009+1e-6*float64(i%7))
		if i == 1234 {
			smile.ATM = spike
		}
		d.feed(smile)
	}
	const target = base + "/history?expiry=5Y&tenor=10Y&fields=atm"
	series := fetch[struct{ Series []history.Series }](d, target).Series[0]
	kept := slices.ContainsFunc(series.Points, func(p history.Point) bool { return p.Value == spike })
	if !series.Thinned || len(series.Points) > history.DefaultPoints || !kept {
		t.Errorf("thinned %t, to %d points, spike kept %t", series.Thinned, len(series.Points), kept)
	}
	if rows := readCSV(d, target+"&format=csv"); len(rows) != count+1 {
		t.Errorf("the CSV has %d rows, want %d and a header", len(rows), count)
	}
}

func TestCSVRowsLineUpFieldsWithGaps(t *testing.T) {
	at := func(second int, value float64) history.Point {
		return history.Point{Time: noon.Add(time.Duration(second) * time.Second), Value: value}
	}
	series := []history.Series{{Points: []history.Point{at(1, 1), at(2, 2)}}, {Points: []history.Point{at(0, 5), at(2, 6)}}}
	var got []string
	for row := takeRow(series, nil); row != nil; row = takeRow(series, nil) {
		got = append(got, strings.Join(row, ",")[17:])
	}
	if want := []string{"00.000,,5", "01.000,1,", "02.000,2,6"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAlertCSVHoldsNoFormulaAndReachesTheWallClock(t *testing.T) {
	d := newDesk(t, smileAt(noon, 0.009), &events.Alert{
		Kind: events.KindAlert, Market: simulated, ID: "@1", Rule: "silent_feed", State: events.AlertFiring,
		Time: time.Now().Add(-time.Second), Summary: `=SUM(A1:A9), "quoted"`,
	})
	rows := readCSV(d, base+"/history/alerts?format=csv")
	if len(rows) != 2 || !strings.HasSuffix(rows[1][6], `=SUM(A1:A9), "quoted"`) {
		t.Fatalf("got %q", rows)
	}
	for _, cell := range rows[1] {
		if strings.IndexAny(cell, "=+-@") == 0 {
			t.Errorf("a spreadsheet would run %q", cell)
		}
	}
}

func TestHistoryOutlivesTheLiveMarket(t *testing.T) {
	d := newDesk(t)
	d.sent = append(d.sent, smileAt(noon, 0.009))
	got := fetch[struct{ Series []history.Series }](d, base+"/history?expiry=5Y&tenor=10Y&to=2025-02-10")
	if len(got.Series[0].Points) != 1 {
		t.Errorf("got %+v", got.Series[0])
	}
}

func TestHistoryFailures(t *testing.T) {
	d := &desk{t: t, Gateway: New(Options{})}
	d.wantError(base+"/history", http.StatusServiceUnavailable, "no source of history")

	d.Gateway = New(Options{History: history.NewStream(func(context.Context, string, time.Time, func([]byte) error) error {
		return errors.New("connection refused")
	}, nil)})
	// More failures than there are slots show that each gives its slot back.
	for range maxHistoryQueries + 1 {
		d.wantError(base+"/history", http.StatusBadGateway, "connection refused")
		d.wantError(base+"/history/alerts", http.StatusBadGateway, "connection refused")
	}
}
