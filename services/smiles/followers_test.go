package smiles

import (
	"slices"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

// busyRow has just had a burst of ticks, by the wall clock, and one that moved the 30Y tenor's ATM.
func busyRow(t *testing.T, move float64) *rig {
	r := row(t)
	r.now = time.Now()
	r.feed(quotes("5Yx5Y", later, 0, 92*bp))
	r.feed(slices.Repeat([]events.Event{quotes("5Yx30Y", later, 0, r.smiles["5Yx30Y"].ATM)}, 2*busyTicks)...)
	if got := r.feed(quotes("5Yx30Y", later, 0, r.smiles["5Yx30Y"].ATM+move)); got != "5Yx30Y" {
		t.Fatalf("a nudge in a busy market published %q", got)
	}
	return r
}

// keepBusy sends ticks that touch no borrower of the 30Y tenor, until one is published or a time has passed.
func (r *rig) keepBusy(most time.Duration) (waited time.Duration) {
	const step = 10 * time.Millisecond
	for ; waited < most && r.smiles["5Yx15Y"].Seq < r.smiles["5Yx30Y"].Seq; waited += step {
		r.now = r.now.Add(step)
		r.feed(slices.Repeat([]events.Event{quotes("5Yx5Y", later, 0, 92*bp)}, 20)...)
	}
	return waited
}

func TestUnderLoadABorrowerFollowsALargerMoveSooner(t *testing.T) {
	for move, want := range map[float64]time.Duration{0.1 * bp: time.Second, 2 * bp: 100 * time.Millisecond} {
		if waited := busyRow(t, move).keepBusy(2 * time.Second); waited != want {
			t.Errorf("after a move of %g bp it waited %s, want %s", move/bp, waited, want)
		}
	}
}

func TestABorrowerFollowsWhenTheTicksStop(t *testing.T) {
	r := busyRow(t, 0.1*bp)
	if due := r.core.Due(); !due.Equal(r.now.Add(lull)) {
		t.Fatalf("due %s after the last tick", due.Sub(r.now))
	}
	r.now = r.now.Add(lull / 2)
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
		r := busyRow(t, 0.1*bp)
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
