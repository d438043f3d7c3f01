package export

import (
	"encoding/csv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/events"
)

var noon = time.Date(2025, 2, 10, 12, 0, 0, 0, time.UTC)

func smile(expiry string, status events.Status, reason string, quotes int, rms float64) *events.Smile {
	s := &events.Smile{
		Market: "USD-SOFR", Expiry: expiry, Tenor: "5Y", Time: noon, Status: status, Reason: reason, Model: "hagan",
		Forward: 0.0412, ATM: 0.0091, Params: events.SABR{Alpha: 0.0335, Beta: 0.5, Rho: -0.0001, Nu: 0.31, Shift: 0.03},
		Fit:    events.SmileFit{RMS: rms, MaxError: 2 * rms},
		Quotes: []events.FittedQuote{{Offset: -0.1, Market: 0.02, State: events.QuoteOutsideModel}},
	}
	for range quotes {
		s.Quotes = append(s.Quotes, events.FittedQuote{Offset: 0.005, Market: 0.00944, Model: 0.00946, State: events.QuoteUsed})
	}
	return s
}

func printed(t *testing.T, text *strings.Builder, w Writer, batches ...[]events.Event) []string {
	t.Helper()
	for _, batch := range batches {
		if err := w.Write(batch); err != nil {
			t.Fatal(err)
		}
	}
	return strings.Split(strings.TrimSuffix(text.String(), "\n"), "\n")
}

func TestTableListsSmilesInCubeOrderThenTheLMMThenWarnings(t *testing.T) {
	var text strings.Builder
	lines := printed(t, &text, NewTable(&text), []events.Event{
		&events.Reject{Market: "USD-SOFR", TickSubject: "vol.curve.USD-SOFR", Reason: "bad\n\x1b[2Jtick"},
		&events.Alert{Market: "USD-SOFR", Time: noon, Rule: "jump", State: events.AlertFiring, Summary: "ATM rose 10 bp"},
		&events.LMM{Market: "USD-SOFR", Time: noon, Model: "rebonato", Status: events.StatusOK, Fit: events.LMMFit{RMS: 0.00011, ATMRMS: 0.00007}},
		smile("10Y", events.StatusHeld, "replaced below", 4, 0.01),
		smile("10Y", events.StatusOK, "", 4, 0.0001),
		smile("2Y", events.StatusDegraded, "poor fit", 4, 0.0007),
		smile("6M", events.StatusBorrowed, "ATM only", 1, 0),
	})
	want := []string{
		"USD-SOFR at 2025-02-10 12:00:00 UTC",
		"",
		"SABR smiles (hagan), in normal vols",
		"Expiry  Tenor  Fwd %  ATM bp    Alpha  Beta    Rho     Nu  Shift %  Quotes  RMS bp  Max bp  Status",
		"    6M     5Y  4.120   91.00  0.03350  0.50  0.000  0.310     3.00       1    0.00    0.00  borrowed: ATM only",
		"    2Y     5Y  4.120   91.00  0.03350  0.50  0.000  0.310     3.00       4    7.00   14.00  degraded: poor fit",
		"   10Y     5Y  4.120   91.00  0.03350  0.50  0.000  0.310     3.00       4    1.00    2.00  ok",
		"3 smiles: 1 ok, 1 degraded, 1 borrowed. Error over 8 fitted quotes: 5.00 bp RMS, at most 14.00 bp (2Yx5Y).",
	}
	if diff := cmp.Diff(want, lines[:len(want)]); diff != "" {
		t.Error(diff)
	}
	if !strings.Contains(text.String(), "1.10 bp RMS, 0.70 bp at the money") {
		t.Errorf("the LMM's error is missing:\n%s", &text)
	}
	want = []string{"Alert firing, jump: ATM rose 10 bp", "Refused vol.curve.USD-SOFR: bad  [2Jtick"}
	if diff := cmp.Diff(want, lines[len(lines)-2:]); diff != "" {
		t.Error(diff)
	}
}

func TestSummaryDescribesTheWholeCubeAtEachTime(t *testing.T) {
	var text strings.Builder
	lines := printed(t, &text, NewSummary(&text),
		[]events.Event{smile("1Y", events.StatusOK, "", 4, 0.0001), smile("2Y", events.StatusOK, "", 4, 0.0001)},
		[]events.Event{smile("2Y", events.StatusDegraded, "poor fit", 4, 0.0007)})
	const want = "2025-02-10 12:00:00 USD-SOFR 2 1 1 0 0 5.00 14.00 - - -"
	if len(lines) != 3 || strings.Join(strings.Fields(lines[2]), " ") != want {
		t.Errorf("got\n%s", &text)
	}
}

func TestCSVIsInBasisPointsAndPercent(t *testing.T) {
	for name, want := range map[string]string{
		"smiles": "2025-02-10T12:00:00Z,USD-SOFR,1Y,5Y,hagan,0,4.12,0,91,0.0335,0.5,-0.0001,0.31,3,0,1,1,2,ok,,,,,,0,0",
		"quotes": "2025-02-10T12:00:00Z,USD-SOFR,1Y,5Y,50,4.62,94.4,94.6,0.200000,used",
	} {
		var text strings.Builder
		w, _ := NewCSV(&text, name)
		if lines := printed(t, &text, w, []events.Event{smile("1Y", events.StatusOK, "", 1, 0.0001)}); lines[len(lines)-1] != want {
			t.Errorf("%s: got\n%s", name, &text)
		}
	}
}

func TestNoCSVCellIsAFormula(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		odd := rapid.StringOfN(rapid.RuneFrom([]rune("=+-@ \t\r\n\",;a")), 0, 8, -1).Draw(t, "text")
		s := smile("1Y", events.StatusHeld, odd, 1, 0)
		s.Market, s.Params.Rho, s.Quotes = odd, 0, s.Quotes[1:]
		batch := []events.Event{s, &events.LMM{Market: odd, Reason: odd}, &events.Alert{Market: odd, Summary: odd, Nodes: []string{odd}}}
		for name := range csvTables {
			var text strings.Builder
			w, _ := NewCSV(&text, name)
			if err := w.Write(batch); err != nil {
				t.Fatal(err)
			}
			records, err := csv.NewReader(strings.NewReader(text.String())).ReadAll() // which checks that rows fit the header
			if err != nil || len(records) != 2 {
				t.Fatalf("%s: %v\n%s", name, err, &text)
			}
			for _, cell := range records[1] {
				if strings.ContainsAny(cell, ";\t\r\n") || strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
					t.Fatalf("%s has the cell %q", name, cell)
				}
			}
		}
	})
}
