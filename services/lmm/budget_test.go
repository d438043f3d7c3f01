package lmm

import (
	"testing"
	"time"
)

func TestOnlyASustainedRateOfTicksIsBusy(t *testing.T) {
	var seen traffic
	for _, step := range []struct {
		seq    uint64
		millis int64
		busy   bool
	}{{90_000, 0, false}, {90_300, 10, false}, {90_300, 1000, false}, {95_300, 2000, true}, {95_400, 3000, false}, {5, 4000, false}} {
		if got := seen.busy(step.seq, time.UnixMilli(step.millis)); got != step.busy {
			t.Errorf("%+v: got %v", step, got)
		}
	}
}
