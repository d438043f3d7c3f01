package curve_test

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
)

// quantLibValues is what testdata/quantlib.py writes.
type quantLibValues struct {
	Holidays map[string]string
	Cases    []struct {
		Market, Today string
		PaymentLag    *int `json:"payment_lag"`
		Ticks         []events.CurveTick
		Swaps         []struct {
			Expiry, Tenor, Exercise string
			Forward, Annuity        float64
		}
	}
}

func readQuantLib(t *testing.T) (values quantLibValues) {
	data, err := os.ReadFile("testdata/quantlib.json")
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &values); err != nil {
		t.Fatal(err)
	}
	return values
}

// bootstrapTicks builds the curves of ticks that each name their index.
func bootstrapTicks(t *testing.T, conventions curve.Conventions, today curve.Date, ticks []events.CurveTick) *curve.Set {
	t.Helper()
	var discount *curve.Quotes
	var projections []*curve.Quotes
	for _, event := range ticks {
		event.Time = today.Time()
		checked, err := tick.Check("vol.curve.M", &event, event.Time)
		if err != nil {
			t.Fatal(err)
		}
		quotes := &curve.Quotes{Type: curve.Par, Index: checked.(*tick.Curve).Index}
		for _, point := range checked.(*tick.Curve).Points {
			quotes.Points = append(quotes.Points, point.On(quotes.Index))
		}
		if quotes.Index == curve.Overnight() && !conventions.Compounded {
			discount = quotes
		} else {
			projections = append(projections, quotes)
		}
	}
	set, err := curve.Bootstrap(conventions, today, nil, discount, projections...)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestEveryInstrumentAndMarketMatchesQuantLib(t *testing.T) {
	const forwardLimit, annuityLimit = 0.05e-4, 1e-5
	for i, c := range readQuantLib(t).Cases {
		conventions, _, err := curve.Settings{PaymentLag: c.PaymentLag}.Conventions(c.Market)
		if err != nil {
			t.Fatal(err)
		}
		set := bootstrapTicks(t, conventions, date(c.Today), c.Ticks)
		if unused := append(set.LeftOut(), set.Caveats()...); len(unused) > 0 {
			t.Errorf("case %d, %s: %q", i, c.Market, unused)
		}
		worst := 0.0
		for _, want := range c.Swaps {
			got := set.Swap(node(want.Expiry, want.Tenor))
			worst = max(worst, math.Abs(got.Forward-want.Forward))
			if got.Exercise != date(want.Exercise) || math.Abs(got.Forward-want.Forward) > forwardLimit ||
				math.Abs(got.Annuity/want.Annuity-1) > annuityLimit {
				t.Errorf("case %d, %s: want %v, got %+v", i, c.Market, want, got)
			}
		}
		t.Logf("case %d, %s: the worst forward is %.5f bp off", i, c.Market, 1e4*worst)
	}
}

func TestCalendarsMatchQuantLib(t *testing.T) {
	for name, list := range readQuantLib(t).Holidays {
		calendar, err := curve.NewCalendar(name)
		if err != nil {
			t.Fatal(err)
		}
		want := strings.Fields(list)
		for _, day := range calendar.Holidays(date("2016-01-01"), date("2060-12-31")) {
			if i := slices.Index(want, day.String()); i >= 0 {
				want = slices.Delete(want, i, i+1)
			} else {
				t.Errorf("%s is closed on %s", name, day)
			}
		}
		if len(want) > 0 {
			t.Errorf("%s is open on %v", name, want)
		}
	}
}
