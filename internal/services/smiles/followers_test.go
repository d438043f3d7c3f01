package smiles

import (
	"slices"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

// busyRow has just had a burst of ticks, by the wall clock, and one that nudged the 30Y tenor's shape.
func busyRow(t *testing.T) (r *rig, nudged time.Time) {
	r = row(t)
	r.now = time.Now()
	r.feed()
	r.feed(slices.Repeat([]events.Event{quotes("5Yx30Y", later, 0, r.smiles["5Yx30Y"].ATM)}, 2*busyTicks)...)
	if got := r.feed(quotes("5Yx30Y", later, 0, r.smiles["5Yx30Y"].ATM+bp)); got != "5Yx30Y" {
		t.Fatalf("a nudge in a busy market published %q", got)
	}
	return r, r.now
}

func TestABusyMarketsBorrowerFollowsANudgeWhenDue(t *testing.T) {
	r, nudged := busyRow(t)
	if due := r.core.Due(); !due.Equal(nudged.Add(longestPutOff)) {
		t.Fatalf("due %s after the nudge", due.Sub(nudged))
	}
	r.now = nudged.Add(longestPutOff / 2)
	if got := r.feed(); got != "" {
		t.Errorf("published %q early", got)
	}
	r.now = r.core.Due()
	if got := r.feed(); got != "5Yx15Y" || r.smiles["5Yx15Y"].Seq != r.seq || !r.core.Due().IsZero() {
		t.Errorf("published %q when due, and more is due at %s", got, r.core.Due())
	}
	calm := row(t)
	calm.feed(quotes("5Yx30Y", later, 0, r.smiles["5Yx30Y"].ATM))
	if gap, where := largestGap(t, r.smiles, calm.smiles); gap > 0.001*bp {
		t.Errorf("%s ends %.4f bp from where a calm market's does", where, gap/bp)
	}
}

func TestABorrowerDoesNotWaitLongerThanItMust(t *testing.T) {
	for name, c := range map[string]struct {
		then func(*rig) string
		want string
	}{
		"its own tick": {func(r *rig) string { return r.feed(quotes("5Yx15Y", later, 0, 96*bp)) }, "5Yx15Y"},
		"a real move":  {func(r *rig) string { return r.feed(sabrQuotes("5Yx30Y", later, -0.1, 0.3, ladder...)) }, "5Yx30Y 5Yx15Y"},
		"a restart":    {func(r *rig) string { r.restart(DefaultSettings()); return r.feed() }, "5Yx15Y"},
	} {
		r, _ := busyRow(t)
		if got := c.then(r); got != c.want || r.smiles["5Yx15Y"].Seq != r.seq || !r.core.Due().IsZero() {
			t.Errorf("after %s: published %q, want %q; more is due at %s", name, got, c.want, r.core.Due())
		}
	}
}

func TestACalmMarketPutsNothingOff(t *testing.T) {
	r := row(t)
	r.now = time.Now()
	atm := r.smiles["5Yx30Y"].ATM
	for i := range 3 * busyTicks {
		r.now = r.now.Add(2 * time.Second / calmRate)
		if got := r.feed(quotes("5Yx30Y", later, 0, atm+float64(1+i%2)*0.1*bp)); got != "5Yx30Y 5Yx15Y" {
			t.Fatalf("tick %d published %q", i, got)
		}
	}
}
