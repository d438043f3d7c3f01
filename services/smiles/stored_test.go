package smiles

import (
	"flag"
	"math"
	"os"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

var fixturePath = flag.String("write-fixture", "", "store a marked market's snapshot in this file")

func lateUpdate() []events.Event {
	at := monday.Add(3 * time.Hour)
	return asUpdate("late", []events.Event{quotes("5Yx5Y", at, 0, 93*bp), quotes("5Yx30Y", at, 0, 92*bp)})
}

// markedMarket has one of everything that the second version added.
func markedMarket(t *testing.T) *rig {
	r := row(t)
	at := monday.Add(2 * time.Hour)
	r.feed(capTick("5Y", "", at, 0, 100, 3, 100, 5, 100), traded(quotes("4Yx7Y", at, 0, 93*bp)),
		from("wild", quotes("5Yx10Y", at, 0, 190*bp)), from("noisy", quotes("5Yx5Y", at, 0, 94*bp)))
	mute := command(events.ActionMute, "")
	mute.Source = "noisy"
	r.must(mute)
	r.must(pin("5Yx15Y", events.PinTerms{ATM: new(99 * bp)}))
	r.feed(lateUpdate()[0])
	return r
}

func TestAVersion2SnapshotOpensWhole(t *testing.T) {
	live := markedMarket(t)
	if *fixturePath != "" {
		saved, err := live.core.Snapshot()
		if err == nil {
			err = os.WriteFile(*fixturePath, saved, 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	restored := restoreFixture(t, "testdata/snapshot-v2.gob", DefaultSettings(), live.seq)
	for _, r := range []*rig{live, restored} {
		r.feed(lateUpdate()[1], flatCurve(monday.Add(3*time.Hour), 0.0405), traded(quotes("5Yx7Y", monday.Add(3*time.Hour), 0, 93*bp)))
	}
	if gap, where := largestGap(t, live.smiles, restored.smiles); !(gap <= 0.05*bp) {
		t.Errorf("%s is %.4f bp away", where, gap/bp)
	}
	for label, want := range map[string]float64{"5Yx5Y": 93, "5Yx15Y": 99} {
		if got := restored.smiles[label].ATM / bp; !(math.Abs(got-want) < 1e-6) {
			t.Errorf("%s is at %.2f bp, want %.0f", label, got, want)
		}
	}
	screen := restored.screen
	if len(screen.Pins) != 1 || len(screen.Trades) != 2 || len(screen.Suspects) != 1 || screen.Suspects[0].Source != "wild" {
		t.Errorf("the screen is %+v", screen)
	}
	if caps, err := restored.core.instruments.Save(); err != nil || len(caps) == 0 {
		t.Errorf("the cap is gone: %v", err)
	}
}
