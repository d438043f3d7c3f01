package lmm

import (
	"errors"
	"math"
	"os"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

func (d *desk) marks(m events.Mark) { d.edit = func(e *events.Smile) { e.Mark = m } }

func (d *desk) screen(curveTime time.Time, stale bool) {
	d.send(&events.Screen{
		Kind: events.KindScreen, Market: deskMarket, Time: d.time, Seq: d.seq, CurveTime: curveTime, CurveStale: stale,
	})
}

func TestARemovedNodeLeavesTheFit(t *testing.T) {
	d, first := calibratedDesk(t, DefaultSettings())
	d.edit = func(e *events.Smile) { e.Removed = true }
	d.smile("2Y", "5Y", 0)
	if next, _ := d.flush(); next == nil || len(next.Swaptions) != len(first.Swaptions)-1 {
		t.Errorf("got %+v", next)
	}
}

func TestAnUnconfirmedLevelChangesNothing(t *testing.T) {
	d, first := calibratedDesk(t, DefaultSettings())
	d.marks(events.Mark{Basis: events.BasisQuoted, Unconfirmed: true})
	d.smile("2Y", "5Y", 30*bp)
	d.smile("3Y", "5Y", 30*bp)
	d.silent()
	d.edit = nil
	d.smile("1Y", "1Y", 0.1*bp)
	next := d.model(events.StatusOK, events.StartWarm)
	if next.Fit.Quotes != first.Fit.Quotes || !(math.Abs(next.Swaptions[3].Alpha/first.Swaptions[3].Alpha-1) < 0.001) {
		t.Errorf("went from %+v to %+v", first.Swaptions, next.Swaptions)
	}
}

func TestHalfAnUpdateIsNeverFittedEvenAfterARestart(t *testing.T) {
	d, first := calibratedDesk(t, DefaultSettings())
	d.edit = func(e *events.Smile) { e.Partial = true }
	d.cube(10 * bp)
	d.screen(d.time, false)
	d.silent()
	d.restart(DefaultSettings())
	d.silent()
	d.edit = nil
	d.smile("27M", "1Y", 0) // off the grid, but it ends the update
	if next := d.model(events.StatusOK, events.StartWarm); !(next.Swaptions[0].Alpha > 1.05*first.Swaptions[0].Alpha) {
		t.Errorf("went from %+v to %+v", first.Swaptions[0], next.Swaptions[0])
	}
}

// staleDesk has one stale node of six, one followed and one pinned, on a stale curve.
func staleDesk(t *testing.T) *desk {
	d := newDesk(t, DefaultSettings())
	start := d.time
	d.marks(events.Mark{Basis: events.BasisQuoted, Age: 10, WingAge: 100, CurveAge: 5})
	d.curve(0.04)
	d.cube(0)
	want := events.LMMInputs{Nodes: 6, ATMAge: 10, WingAge: 100, CurveAge: 5}
	if got := d.model(events.StatusOK, events.StartCold).Inputs; got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}

	// From here on no quote changes.
	d.time = d.time.Add(time.Hour)
	d.screen(start, true)
	if reason := d.model(events.StatusDegraded, events.StartWarm).Reason; reason != "the curve is stale" {
		t.Errorf("degraded because %q", reason)
	}
	d.marks(events.Mark{Basis: events.BasisFollowed, Stale: true})
	d.smile("2Y", "5Y", 0)
	d.marks(events.Mark{Basis: events.BasisPinned})
	d.smile("5Y", "5Y", 0)
	d.model(events.StatusDegraded, events.StartWarm)
	return d
}

func TestOldInputsDegradeTheModel(t *testing.T) {
	live, restored := staleDesk(t), staleDesk(t)
	restored.restart(DefaultSettings())
	stored := newDesk(t, DefaultSettings())
	fixture, err := os.ReadFile("testdata/snapshot-v2.json") // of a staleDesk
	stored.check(errors.Join(err, stored.core.Restore(fixture)))
	stored.time, stored.seq = live.time, live.seq

	for _, d := range []*desk{live, restored, stored} {
		d.silent()
		d.screen(d.time.Add(-time.Minute), false)
		model := d.model(events.StatusDegraded, events.StartWarm)
		want := events.LMMInputs{Nodes: 6, ATMAge: 3610, WingAge: 3700, CurveAge: 60, Stale: 1, Followed: 1, Pinned: 1}
		if model.Inputs != want || model.Reason != "1 of the 6 fitted nodes are stale" {
			t.Errorf("got %+v (%s), want %+v", model.Inputs, model.Reason, want)
		}
		d.marks(events.Mark{Basis: events.BasisQuoted})
		d.cube(0)
		d.model(events.StatusOK, events.StartWarm)

		d.time = d.time.Add(time.Minute)
		d.curve(-0.04)
		if held := d.model(events.StatusHeld, events.StartWarm); held.Inputs.ATMAge != 60 {
			t.Errorf("a held model has %+v", held.Inputs)
		}
	}
}

func TestOnlyQuotedLevelsFeedTheHistory(t *testing.T) {
	settings := DefaultSettings()
	settings.History.Enabled = true
	for basis, want := range map[events.Basis]int{events.BasisQuoted: 6, events.BasisFollowed: 0, events.BasisPinned: 0} {
		d := newDesk(t, settings)
		d.marks(events.Mark{Basis: basis})
		d.cube(0)
		d.flush()
		if got := len(d.core.history.Vols.Latest); got != want {
			t.Errorf("%s levels gave %d readings, want %d", basis, got, want)
		}
	}
}
