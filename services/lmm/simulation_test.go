package lmm_test

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/lmm"
)

func simulating(paths int) lmm.Settings {
	settings := lmm.DefaultSettings()
	settings.Grid = "1Y"
	settings.Simulation.Enabled, settings.Simulation.Paths, settings.Simulation.CPUShare = true, paths, 1
	return settings
}

func withSampleMarket(t *testing.T, settings lmm.Settings, raise float64) *lmm.Core {
	c := lmm.New("SAMPLE", settings)
	t.Cleanup(func() { _ = c.Close() })
	feedSample(t, c, raise)
	return c
}

// feedSample gives a core the sample's curves and smiles, with every vol raised.
func feedSample(t *testing.T, c *lmm.Core, raise float64) {
	files, err := files.Open([]string{filepath.Join(testenv.Root(t), "samples", "ticks.jsonl")}, files.Options{})
	if err != nil {
		t.Fatal(err)
	}
	engine := offline.New(config.Default(), offline.Options{NoLMM: true, NoAlerts: true})
	err = engine.Run(t.Context(), files.Next, func(batch []events.Event) error {
		for _, event := range batch {
			if smile, ok := event.(*events.Smile); ok {
				raised := *smile
				raised.Quotes = slices.Clone(smile.Quotes)
				for i := range raised.Quotes {
					raised.Quotes[i].Market += raise
				}
				event = &raised
			}
			c.Apply(&services.Input{Subject: event.Subject(), Event: event})
		}
		return nil
	})
	if err := errors.Join(err, engine.Close(), files.Close()); err != nil {
		t.Fatal(err)
	}
}

// nextModel flushes, with the clock held at now, until a model is published.
func nextModel(t *testing.T, c *lmm.Core, now time.Time) *events.LMM {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		out, err := c.Flush(t.Context(), now)
		if err != nil {
			t.Fatal(err)
		}
		if len(out) > 0 {
			return out[len(out)-1].(*events.LMM)
		}
	}
	t.Fatal("no model was published")
	return nil
}

// settled flushes, with a clock that runs fast, until the model has had its last round of correction.
func settled(t *testing.T, c *lmm.Core, paths int) (rounds []*events.LMM) {
	t.Helper()
	now := time.Unix(1e9, 0)
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		now = now.Add(time.Second)
		out, err := c.Flush(t.Context(), now)
		if err != nil {
			t.Fatal(err)
		}
		if len(out) == 0 {
			continue
		}
		model := out[len(out)-1].(*events.LMM)
		rounds = append(rounds, model)
		if model.Fit.MeasuredBy == events.BySimulation && model.Simulation.Paths == paths {
			return rounds
		}
	}
	t.Fatal("the correction never ended")
	return nil
}

// checkSame compares two models' formulas and biases at the money.
func checkSame(t *testing.T, got, want *events.LMM) {
	t.Helper()
	for i, s := range got.Swaptions {
		if w := want.Swaptions[i]; !(math.Abs(s.ATMError-w.ATMError) < 0.25e-4 && math.Abs(s.Alpha/w.Alpha-1) < 0.0025) {
			t.Errorf("got %+v, want %+v", s, w)
		}
	}
}

func TestTheLiveModelIsCorrectedInTheBackgroundAndStaysSoAfterARestart(t *testing.T) {
	settings := simulating(8000)
	c := withSampleMarket(t, settings, 0)
	rounds := settled(t, c, 8000)
	plain, last := rounds[0], rounds[len(rounds)-1]
	if len(rounds) != 4 || plain.Fit.MeasuredBy != events.ByFormula || plain.Simulation != nil || len(last.Swaptions[0].Bias) == 0 {
		t.Fatalf("%d models, the first measured by %q", len(rounds), plain.Fit.MeasuredBy)
	}
	if !(last.Simulation.ATMRMS < 0.0002) || last.Fit.Start != events.StartWarm {
		t.Errorf("got %+v, with a %s fit", last.Simulation, last.Fit.Start)
	}

	snapshot, err := c.Snapshot()
	settings.DegradedRMS *= 2 // any change makes a restored core publish again
	restarted := lmm.New("SAMPLE", settings)
	if err := errors.Join(err, restarted.Restore(snapshot)); err != nil {
		t.Fatal(err)
	}
	again := nextModel(t, restarted, time.Time{})
	if again.Fit.MeasuredBy != events.BySimulation || *again.Simulation != *last.Simulation {
		t.Errorf("after a restart it is measured by %q: %+v", again.Fit.MeasuredBy, again.Simulation)
	}
	checkSame(t, again, last)
}

func TestTheSameQuotesGiveTheSameCorrectedModelWhateverCameBefore(t *testing.T) {
	settings := simulating(8000)
	c := withSampleMarket(t, settings, 5e-4)
	settled(t, c, 8000)
	feedSample(t, c, 0)
	rounds := settled(t, c, 8000)
	if first := rounds[0].Fit.MeasuredBy; first != events.ByEarlierSimulation {
		t.Errorf("after the move the model is measured by %q", first)
	}
	settings.Simulation.Inline = true
	checkSame(t, rounds[len(rounds)-1], nextModel(t, withSampleMarket(t, settings, 0), time.Time{}))
}

func TestFlushNeverWaitsForASimulationAndCloseEndsIt(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	c, now := withSampleMarket(t, simulating(simulate.MaxPaths), 0), time.Unix(1e9, 0)
	nextModel(t, c, now)
	for range 3 {
		now = now.Add(time.Minute)
		if out, err := c.Flush(t.Context(), now); err != nil || len(out) > 0 {
			t.Fatalf("got %v, %v", out, err)
		}
	}
	if err := c.Close(); err != nil {
		t.Error(err)
	}
}
