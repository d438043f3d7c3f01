package codec

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

func TestAConsumerGetsThePublishersSwapsFromTheEventAlone(t *testing.T) {
	conventions, _, err := curve.Settings{Index: "EUR-EURIBOR", EndOfMonth: new(true), Holidays: []string{"2026-02-10"}}.Conventions("DESK")
	if err != nil {
		t.Fatal(err)
	}
	today, _ := period.ParseDate("2025-02-10")
	par := func(short, long float64) *curve.Quotes {
		return &curve.Quotes{Type: curve.Par, Points: []curve.Point{{Tenor: period.MustParse("2Y"), Value: short}, {Tenor: period.MustParse("10Y"), Value: long}}}
	}
	for _, discount := range []*curve.Quotes{nil, par(0.018, 0.021)} {
		published, err := curve.Bootstrap(conventions, today, par(0.02, 0.025), discount)
		if err != nil {
			t.Fatal(err)
		}
		var event events.Forwards
		if body, err := json.Marshal(Forwards("DESK", conventions, today, published)); err != nil || json.Unmarshal(body, &event) != nil {
			t.Fatal(err)
		}
		rebuilt, err := Curves(&event)
		if err != nil {
			t.Fatal(err)
		}
		for days := 1; days < 400; days++ {
			node := period.Node{Expiry: period.Period{Days: days}, Tenor: period.MustParse("15Y")}
			if got, want := rebuilt.Swap(node), published.Swap(node); got != want {
				t.Fatalf("%s: got %+v, want %+v", node, got, want)
			}
		}
	}
}

func TestCurvesOfEmptyAndBadEvents(t *testing.T) {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	event := Forwards("USD-SOFR", conventions, 20000, nil)
	if set, err := Curves(event); set != nil || err != nil {
		t.Errorf("without a curve: got %v, %v", set, err)
	}
	event.Projection = []events.Pillar{{Date: "2030-01-01", DiscountFactor: 0.8}, {Date: "2029-01-01", DiscountFactor: 0.9}}
	if _, err := Curves(event); err == nil || !strings.Contains(err.Error(), "2029-01-01") {
		t.Errorf("with pillars out of order: got %v", err)
	}
}

func TestTheEventCarriesEveryMarketsConventionsAndCurves(t *testing.T) {
	today := period.NewDate(2025, 2, 10)
	par := func(index string, rate float64) *curve.Quotes {
		points := []curve.Point{{Tenor: period.MustParse("2Y"), Value: rate}, {Tenor: period.MustParse("10Y"), Value: rate + 0.005}}
		return &curve.Quotes{Type: curve.Par, Points: points, Index: period.MustParse(index)}
	}
	for _, index := range strings.Fields("EUR-EURIBOR GBP-LIBOR AUD-BBSW AUD-BBSW-3M CAD-CORRA NZD-OCR USD-FEDFUNDS") {
		conventions, _, err := curve.Settings{Index: index, Holidays: []string{"2026-02-10"}}.Conventions("DESK")
		if err != nil {
			t.Fatal(err)
		}
		published, err := curve.Bootstrap(conventions, today, par("6M", 0.03), par("1D", 0.025), par("3M", 0.028))
		if err != nil {
			t.Fatal(err)
		}
		event := Forwards("DESK", conventions, today, published)
		rebuilt, err := Curves(event)
		if err != nil {
			t.Fatal(err)
		}
		// A client of the first release knows only its own calendars, and sees none of the later fields.
		event.Conventions.Centres = ""
		early, _, err := Conventions(event)
		if err != nil || !slices.Contains(firstCentres, event.Conventions.Calendar) {
			t.Fatalf("%s: calendar %s, %v", index, event.Conventions.Calendar, err)
		}
		for days := 1; days < 30*365; days += 7 + days%5 {
			for _, tenor := range []int{3, 6, 12, 24, 120} {
				node := period.Node{Expiry: period.Period{Days: days}, Tenor: period.Period{Months: tenor}}
				want := published.Swap(node)
				if exercise, _ := early.Exercise(today, node.Expiry); rebuilt.Swap(node) != want || early.Spot(exercise) != want.Start {
					t.Fatalf("%s %s: got %+v, want %+v", index, node, rebuilt.Swap(node), want)
				}
			}
		}
	}
}
