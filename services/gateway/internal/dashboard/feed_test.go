package dashboard

import (
	"context"
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/latest"
)

func TestFeedMeter(t *testing.T) {
	// A tick is stored every 10 ms.
	storedAt := func(seq uint64) time.Time { return time.Unix(0, 0).Add(time.Duration(seq) * 10 * time.Millisecond) }
	var store latest.Store
	meter := feedMeter{store: &store, tickStored: func(_ context.Context, seq uint64) (time.Time, error) { return storedAt(seq), nil }}
	publish := func(seq uint64, latency time.Duration) {
		smile := &events.Smile{Kind: events.KindSmile, Market: "USD", Expiry: "1Y", Tenor: "1Y", Seq: seq}
		store.Apply(&services.Input{Subject: smile.Subject(), Stored: storedAt(seq).Add(latency), Event: smile})
	}
	check := func(when string, seq uint64, want string) {
		t.Helper()
		if got, _ := json.Marshal(meter.read(t.Context(), storedAt(seq))); string(got) != want {
			t.Errorf("%s: got %s, want %s", when, got, want)
		}
	}

	check("before any smile", 0, `{"samples":0}`)
	publish(1000, time.Hour)
	check("after a smile that may be a repeat", 1000, `{"samples":0}`)
	publish(1050, 2*time.Millisecond)
	check("too soon for a rate", 1050, `{"median":2,"slowest":2,"samples":1}`)
	publish(1100, 9*time.Millisecond)
	meter.read(t.Context(), storedAt(1100))
	publish(1150, 3*time.Millisecond)
	check("running", 1150, `{"rate":100,"median":3,"slowest":9,"samples":3}`)
	publish(500, time.Hour)
	check("after an old smile is repeated", 1200, `{"rate":75,"median":3,"slowest":9,"samples":3}`)
	check("once the feed has stopped", 2180, `{"rate":0,"samples":0}`)
}

func TestCurvesHaveGapsNotNaNs(t *testing.T) {
	got, err := json.Marshal(curve{0.00912345678, math.NaN(), math.Inf(1), -1e-9})
	if want := `[0.00912346,null,null,-1e-09]`; err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestBiasIsLinearBetweenStrikesAndFlatBeyond(t *testing.T) {
	biases := []events.LMMBias{{Offset: -1, Vol: 4}, {Offset: 0, Vol: 2}, {Offset: 2, Vol: 3}}
	for offset, want := range map[float64]float64{-5: 4, -0.5: 3, 0: 2, 1: 2.5, 5: 3} {
		if got := biasAt(biases, offset); got != want {
			t.Errorf("at %g: got %g, want %g", offset, got, want)
		}
	}
}
