package query

import (
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/option"
)

// hasNegativeButterfly prices calls from just above minus the shift to 15%, as a user would.
func hasNegativeButterfly(t *testing.T, e *engine, expiry, tenor string) bool {
	const step, rounding = 10e-4, 1e-14
	query := events.VolQuery{Expiry: expiry, Tenor: tenor}
	answer := e.ask(t, expiry, tenor, 0)
	var before, last float64
	for i := range 180 {
		query.Strike = new(float64(i+1)*step - answer.Params.Shift)
		vol, err := e.NormalVol(query)
		if err != nil {
			t.Fatalf("%sx%s at %g: %v", expiry, tenor, *query.Strike, err)
		}
		o := option.European{Forward: answer.Forward, Strike: *query.Strike, Years: answer.Years}
		call := o.Call(o.BachelierValue(vol))
		if i >= 2 && before-2*last+call < -rounding {
			return true
		}
		before, last = last, call
	}
	return false
}

func TestGridModelsLeaveNoButterflyArbitrageInARealCube(t *testing.T) {
	testenv.Heavy(t)
	ticks := testenv.Ticks(t, "eur-2025-02-10.jsonl")
	for _, model := range []string{"hagan", "pde", "zabr"} {
		e := calibrate(t, model, ticks)
		_, latest := e.Latest()
		var atNodes, between int
		for _, s := range latest {
			if s.Status != events.StatusOK && s.Status != events.StatusBorrowed {
				t.Errorf("%s: %s is %s: %s", model, s.Subject(), s.Status, s.Reason)
			}
			if hasNegativeButterfly(t, e, s.Expiry, s.Tenor) {
				atNodes++
			}
		}
		for _, expiry := range []string{"1W", "45D", "8M", "30M", "78M", "11Y", "17Y", "23Y", "28Y", "50Y"} {
			for _, tenor := range []string{"18M", "42M", "11Y", "23Y", "60Y"} {
				if hasNegativeButterfly(t, e, expiry, tenor) {
					between++
				}
			}
		}
		t.Logf("%s has negative butterflies at %d of %d nodes, and at %d of 50 other points", model, atNodes, len(latest), between)
		if want := model == "hagan"; (atNodes > 0) != want || (between > 0) != want {
			t.Fail()
		}
	}
}
