package lmm_test

import (
	"errors"
	"math"
	"path/filepath"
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

// withSampleMarket returns a core that has been given the sample's curves and smiles.
func withSampleMarket(t *testing.T, settings lmm.Settings) *lmm.Core {
	files, err := files.Open([]string{filepath.Join(testenv.Root(t), "samples", "ticks.jsonl")}, files.Options{})
	if err != nil {
		t.Fatal(err)
	}
	c, engine := lmm.New("SAMPLE", settings), offline.New(config.Default(), offline.Options{NoLMM: true, NoAlerts: true})
	err = engine.Run(t.Context(), files.Next, func(batch []events.Event) error {
		for _, event := range batch {
			c.Apply(&services.Input{Subject: event.Subject(), Event: event})
		}
		return nil
	})
	if err := errors.Join(err, engine.Close(), files.Close()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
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

func TestTheLiveModelIsCorrectedInTheBackgroundAndStaysSoAfterARestart(t *testing.T) {
	settings, now := simulating(8000), time.Unix(1e9, 0)
	c := withSampleMarket(t, settings)
	plain := nextModel(t, c, now)
	first := nextModel(t, c, now)
	second := nextModel(t, c, now.Add(time.Second))
	if plain.Simulation != nil || first.Simulation == nil || second.Simulation == nil || len(second.Swaptions[0].Bias) == 0 {
		t.Fatalf("simulations: %+v, %+v, %+v", plain.Simulation, first.Simulation, second.Simulation)
	}
	if *first.Simulation == *second.Simulation || second.Simulation.ATMRMS > 0.0002 || second.Fit.Start != events.StartWarm || second.H != plain.H {
		t.Errorf("from %+v to %+v, with a %s fit and h from %v to %v", first.Simulation, second.Simulation, second.Fit.Start, plain.H, second.H)
	}

	snapshot, err := c.Snapshot()
	settings.DegradedRMS *= 2 // any change makes a restored core publish again
	restarted := lmm.New("SAMPLE", settings)
	if err := errors.Join(err, restarted.Restore(snapshot)); err != nil {
		t.Fatal(err)
	}
	again := nextModel(t, restarted, time.Time{})
	for i, s := range again.Swaptions {
		if was := second.Swaptions[i]; math.Abs(s.ATMError-was.ATMError) > 0.25e-4 || len(s.Bias) != len(was.Bias) || again.Simulation == nil {
			t.Errorf("%sx%s was %+v, and is %+v after a restart", s.Expiry, s.Tenor, was, s)
		}
	}
}

func TestFlushNeverWaitsForASimulationAndCloseEndsIt(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	c, now := withSampleMarket(t, simulating(simulate.MaxPaths)), time.Unix(1e9, 0)
	nextModel(t, c, now)
	for range 3 {
		if out, err := c.Flush(t.Context(), now); err != nil || len(out) > 0 {
			t.Fatalf("got %v, %v", out, err)
		}
	}
	if err := c.Close(); err != nil {
		t.Error(err)
	}
}
