package files

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
)

func decoded(t *testing.T, options Options, names ...string) map[string]events.Event {
	t.Helper()
	for i, name := range names {
		names[i] = testenv.Shared(t, "market/files/"+name)
	}
	o := readPaths(options, names...)
	if o.err != nil {
		t.Fatal(o.err)
	}
	ticks := map[string]events.Event{}
	for _, tick := range o.ticks {
		event, err := events.Decode(tick.Body)
		if err != nil {
			t.Fatal(err)
		}
		ticks[tick.Subject] = event
	}
	return ticks
}

func compare(t *testing.T, got map[string]events.Event, want []events.Event, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("got %d ticks, want %d", len(got), len(want))
	}
	for _, tick := range want {
		if diff := cmp.Diff(tick, got[tick.Subject()], cmpopts.EquateApprox(0, tolerance), cmpopts.IgnoreFields(events.CurveTick{}, "Replace")); diff != "" {
			t.Fatalf("%s: %s", tick.Subject(), diff)
		}
	}
}

func TestSheetsEqualTheirDayOfTheDailyFile(t *testing.T) {
	testenv.Heavy(t)
	day := time.Date(2024, 8, 5, 16, 0, 0, 0, time.UTC)
	want := slices.DeleteFunc(testenv.Ticks(t, "usd-sofr-2024-daily.jsonl.gz"), func(event events.Event) bool {
		if quote, ok := event.(*events.QuoteTick); ok {
			return !quote.Time.Equal(day)
		}
		return !event.(*events.CurveTick).Time.Equal(day)
	})
	const sheetRounding = 0.005001e-4 // the sheets have two decimals of a bp
	compare(t, decoded(t, Options{Market: "USD-SOFR"}, "smile-sheet.csv", "atm-grid.csv", "par-curve.csv"), want, sheetRounding)
}

func TestOREFileEqualsTheMatchingCubes(t *testing.T) {
	want := slices.Concat(testenv.Ticks(t, "usd-sofr-2025-02-10.jsonl"), testenv.Ticks(t, "eur-2025-02-10.jsonl"))
	compare(t, decoded(t, Options{}, "ore-2025-02-10.csv"), want, 0)
}

func TestOREFileOfManyCurrencies(t *testing.T) {
	nodes := map[string]int{}
	for event := range maps.Values(decoded(t, Options{}, "ore-2016-02-05.txt")) {
		if quote, ok := event.(*events.QuoteTick); ok {
			nodes[quote.Market+" "+string(quote.Type)]++
		}
	}
	want := map[string]int{
		"CHF-LIBOR normal": 154, "EUR-EURIBOR normal": 154, "GBP-LIBOR lognormal": 324,
		"JPY-LIBOR lognormal": 210, "SEK-STIBOR-6M lognormal": 168, "USD-LIBOR lognormal": 196,
	}
	if diff := cmp.Diff(want, nodes); diff != "" {
		t.Error(diff)
	}
}

func TestATerminalsFolderIsOneCubeOnOneCurve(t *testing.T) {
	ticks := decoded(t, Options{}, "vcub-2025-12-18")
	quote, _ := ticks["vol.quote.USD-SOFR.1M.1Y"].(*events.QuoteTick)
	curve, _ := ticks["vol.curve.USD-SOFR"].(*events.CurveTick)
	if len(ticks) != 19*12+1 || quote == nil || curve == nil || curve.Time.Format(time.DateOnly) != "2025-12-18" {
		t.Fatalf("got %d ticks, with %v and %v", len(ticks), quote, curve)
	}
	got := map[float64]float64{}
	for _, q := range quote.Quotes {
		got[*q.Offset] = *q.Mid
	}
	if len(got) != 8 || got[-0.02] != 0.014627 || got[0] != 0.005109 || got[0.0025] != 0.003479 {
		t.Errorf("1Mx1Y has %v", got)
	}
	hasFutures := slices.ContainsFunc(curve.Points, func(p events.CurvePoint) bool { return p.Start == "2027-06" && p.Tenor == "3M" && p.Value == 96.905 })
	hasMistypedSwap := slices.ContainsFunc(curve.Points, func(p events.CurvePoint) bool { return p.Tenor == "10Y" })
	if !hasFutures || hasMistypedSwap {
		t.Errorf("the curve has %v", curve.Points)
	}
}
