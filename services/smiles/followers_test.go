package smiles

import (
	"strings"
	"testing"
	"time"
)

// settle flushes as the live driver does when no tick comes, and returns how long that took.
func (r *rig) settle() (took time.Duration) {
	began := r.now
	for due := r.core.Due(); !due.IsZero(); due = r.core.Due() {
		r.now = latest(r.now.Add(5*time.Millisecond), due)
		r.feed()
	}
	return r.now.Sub(began)
}

func TestFollowersComeAfterTheNodeThatTicked(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		d.now = time.Now()
		if got := d.feed(d.atm("1Yx10Y", time.Hour, 2*bp)); got != "1Yx10Y" {
			t.Fatalf("the tick's own Flush published %.60q", got)
		}
		if got := strings.Fields(d.feed()); len(got) != idleBatch {
			t.Errorf("the next published %d followers", len(got))
		}
		d.restart(DefaultSettings())
		if took := d.settle(); d.feed() == "" && took > 2*sweepEvery || !(d.moved("30Yx30Y") > 0) {
			t.Errorf("after %v the furthest node has moved %.2f bp", took, d.moved("30Yx30Y"))
		}
	})
}

func TestUnderLoadFollowersNeitherStarveNorFlood(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		const ticks, gap = 3000, 200 * time.Microsecond
		d.now = time.Now()
		events := 0
		for i := range ticks {
			d.now = d.now.Add(gap)
			published := strings.Fields(d.feed(d.atm(liquid[i%len(liquid)], time.Hour+time.Duration(i)*gap, (3+0.01*float64(i%7))*bp)))
			if events += len(published); published[0] != liquid[i%len(liquid)] || len(published) > 1+busyBatch {
				t.Fatalf("tick %d published %v", i, published)
			}
		}
		if d.expectMove("2Yx10Y", 3, 0.5); events > ticks+2*len(d.before) {
			t.Errorf("%d ticks gave %d events", ticks, events)
		}
		if took := d.settle(); took > 4*sweepEvery {
			t.Errorf("the last followers came after %v", took)
		}
	})
}
