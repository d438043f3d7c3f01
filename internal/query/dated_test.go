package query

import (
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

func TestAQueryByDateIsTheSameSwaptionAsByPeriod(t *testing.T) {
	e := simulated(t)
	for _, expiry := range []string{"1Y", "7M", "3W"} {
		date, _ := e.curves.conventions.Exercise(e.curves.today, period.MustParse(expiry))
		want, got := e.ask(t, expiry, "10Y", 0.005), e.ask(t, date.String(), "10Y", 0.005)
		if got.Expiry != date.String() || got.Forward != want.Forward || got.Years != want.Years || got.NormalVol != want.NormalVol {
			t.Errorf("%s gave %+v, and %s gave %+v", date, got, expiry, want)
		}
	}
}

func TestAnExpiryThatHasPassedSpoilsOnlyItsOwnResult(t *testing.T) {
	e := simulated(t)
	queries := []events.VolQuery{{Expiry: e.curves.today.String(), Tenor: "10Y"}, {Expiry: "1Y", Tenor: "10Y"}}
	answer, err := e.Batch(t.Context(), events.VolBatch{Queries: queries})
	if err != nil {
		t.Fatal(err)
	}
	if passed := answer.Results[0].Refusal; passed == nil || !strings.Contains(passed.Reason, "has passed") || answer.Results[1].Refusal != nil {
		t.Errorf("got %+v", answer.Results)
	}
}
