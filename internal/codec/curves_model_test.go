package codec

import (
	"encoding/json"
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
	today, _ := curve.ParseDate("2025-02-10")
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
