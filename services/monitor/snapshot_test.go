package monitor_test

import (
	"flag"
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/monitor"
)

var update = flag.Bool("update", false, "write the snapshot fixture")

func (l alertLog) events() (alerts []*events.Alert) {
	for _, h := range l {
		alerts = append(alerts, h.Alert)
	}
	return alerts
}

// unrulyEvents draws a market in which anything may happen at any pace.
func unrulyEvents(t *rapid.T) (stream []events.Event) {
	at := opening
	steps := []time.Duration{0, 0, 0, time.Millisecond, time.Second, 7 * time.Second, time.Minute, day}
	for round := range rapid.IntRange(1, 150).Draw(t, "events") {
		at = at.Add(rapid.SampledFrom(steps).Draw(t, "step"))
		smile := smileAt(rapid.IntRange(0, 5).Draw(t, "node"), at, round)
		stream = append(stream, smile)
		switch rapid.IntRange(0, 9).Draw(t, "trouble") {
		case 0:
			smile.ATM += rapid.Float64Range(-60*bp, 60*bp).Draw(t, "jump")
		case 1, 2:
			smile.Fit.RMS = rapid.Float64Range(0, 30*bp).Draw(t, "rms")
		case 3:
			smile.AtBound, smile.Params.Rho = []string{"rho"}, 0.999
		case 4:
			smile.Quotes[0].State = events.QuoteStale
		case 5:
			stream = append(stream, &events.LMM{Time: at, Fit: events.LMMFit{RMS: rapid.Float64Range(0, 30*bp).Draw(t, "gap")}})
		}
	}
	return stream
}

func TestBatchingAndRestartsChangeNothing(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		stream := unrulyEvents(rt)
		whole, broken := newDesk(t), newDesk(t)
		whole.wall, broken.wall = opening, opening
		whole.feed(stream...)
		whole.finish()
		for _, event := range stream {
			broken.apply(event)
			if choice := rapid.IntRange(0, 40).Draw(rt, "choice"); choice%2 == 1 {
				if broken.flush(); choice == 21 {
					broken.restart()
				}
			}
		}
		broken.finish()
		if diff := cmp.Diff(whole.log.events(), broken.log.events()); diff != "" {
			rt.Fatal(diff)
		}
		last := map[string]*events.Alert{}
		for _, h := range whole.log {
			before := last[h.ID]
			first := before == nil && h.Revision == 0 && h.State == events.AlertFiring
			next := before != nil && h.Revision == before.Revision+1 && before.State == events.AlertFiring && !h.Time.Before(before.Time)
			if !first && !next {
				rt.Fatalf("%s is out of order:%v", h.ID, whole.log)
			}
			last[h.ID] = h.Alert
		}
	})
}

func TestNewSettingsApplyToOpenAlerts(t *testing.T) {
	for name, change := range map[string]func(*monitor.Settings){
		"disabled":  func(s *monitor.Settings) { s.Disabled = []string{"fit_error"} },
		"its limit": func(s *monitor.Settings) { s.FitError = 10 * bp },
	} {
		c := newCube(t, 3, time.Minute)
		c.run(3, only(0, rms(4)))
		c.expect("fit_error firing")
		change(&c.settings)
		c.restart()
		c.flush()
		mustSay(t, c.expect("fit_error resolved")[0], name)
		c.run(3, only(0, rms(4)))
		c.expect()
	}
}

func TestTheFirstReleasesSnapshotStillOpens(t *testing.T) {
	const fixture = "testdata/snapshot-v1.bin"
	c := newCube(t, 3, time.Minute)
	c.run(30, only(0, rms(4)))
	fired := c.expect("fit_error firing")[0]
	if *update {
		snapshot, _ := c.monitor.Snapshot()
		if err := os.WriteFile(fixture, snapshot, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	snapshot, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	c.monitor = monitor.New("USD-SOFR", c.settings)
	if err := c.monitor.Restore(snapshot); err != nil {
		t.Fatal(err)
	}
	// Only a node that remembers its quiet past takes 4 bp for a jump.
	c.run(1, only(1, higher(4)))
	if resolved := c.expect("fit_error resolved", "atm_jump firing")[0]; resolved.ID != fired.ID {
		t.Errorf("%s resolved, not %s", resolved.ID, fired.ID)
	}
	for _, bad := range [][]byte{nil, snapshot[:len(snapshot)/2], append([]byte{9}, snapshot[1:]...)} {
		if err := monitor.New("USD-SOFR", c.settings).Restore(bad); err == nil {
			t.Errorf("restored %d bad bytes", len(bad))
		}
	}
}
