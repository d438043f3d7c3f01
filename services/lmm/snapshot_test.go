package lmm

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"reflect"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm/calibrate"
)

// historySettings are those that snapshot-v1-history.json was written under.
func historySettings() Settings {
	s := DefaultSettings()
	s.Model = "hagan_lesniewski"
	s.Calibration = "staged"
	s.Grid = "1Y"
	s.Betas = map[string]float64{"1Y": 0.3, "7Y": 0.6}
	s.Correlation.Rate.Params = map[string]float64{"floor": 0.4}
	s.Correlation.Vol.Fixed = true
	s.History.Enabled = true
	s.History.MinSamples = 10
	return s
}

// The first release wrote the fixtures, from the simulated desk of these tests.
func TestReleasedSnapshotsRestoreWarm(t *testing.T) {
	for name, settings := range map[string]Settings{"default": DefaultSettings(), "history": historySettings()} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, settings)
			stored, err := os.ReadFile("testdata/snapshot-v1-" + name + ".json")
			d.check(err)
			var was snapshot
			d.check(json.Unmarshal(stored, &was))
			if all, model := digests(withFirstDefaults(settings)); all != was.Settings || model != was.Model {
				t.Errorf("the digests are %s and %s, and were %s and %s", all, model, was.Settings, was.Model)
			}
			d.check(d.core.Restore(stored))
			d.silent()

			again, err := d.core.Snapshot()
			d.check(err)
			var before, after map[string]any
			d.check(errors.Join(json.Unmarshal(stored, &before), json.Unmarshal(again, &after)))
			start := before["start"].(map[string]any)
			start["Params"] = append(start["Params"].([]any), 0.0) // the vol block's new parameter
			for _, key := range []string{"nodes", "history", "start"} {
				if !reflect.DeepEqual(before[key], after[key]) {
					t.Errorf("%s was stored as %v, and now is %v", key, before[key], after[key])
				}
			}

			d.time, d.seq = was.Time, was.Seq
			d.core.dirty = true
			// Under history the new form's priors lie far from the stored solution, which may then be given up.
			now, _ := d.flush()
			if now.Status != was.Last.Status || name == "default" && now.Fit.Start != events.StartWarm {
				t.Errorf("got %s, %s", now.Status, now.Fit.Start)
			}
			if prior := now.Correlation.Rate.Prior; prior != was.Last.Correlation.Rate.Prior || (prior == "history") != (name == "history") {
				t.Errorf("the prior is %q", prior)
			}
			// The priors have changed since, so the model to match is a cold fit of the stored inputs.
			cold, err := calibrate.Fit(t.Context(), settings.Settings, *d.core.problem)
			d.check(err)
			for i, s := range now.Swaptions {
				old := was.Last.Swaptions[i]
				if !(math.Abs(s.ATMError-cold.Swaptions[i].ATMError) < 0.05*bp) || s.Forward != old.Forward {
					t.Errorf("the swaption %+v was %+v, and is off by %v in a cold fit", s, old, cold.Swaptions[i].ATMError)
				}
			}
		})
	}
}

func TestANewSettingChangesTheDigestOnlyOnceItIsChanged(t *testing.T) {
	type later struct {
		Damping float64
		Settings
		Caps struct{ Weight float64 }
	}
	defaults := later{Damping: 0.5, Settings: DefaultSettings()}
	same := later{Damping: 0.5, Settings: historySettings()}
	want, _ := digests(historySettings())
	if got := digest[firstSettings](same, defaults); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	damped, weighted := same, same
	damped.Damping = 0
	weighted.Caps.Weight = 1
	for _, changed := range []later{damped, weighted} {
		if digest[firstSettings](changed, defaults) == want {
			t.Errorf("the digest misses the change in %+v", changed)
		}
	}
}

func TestANodeThatExpiresOnADateSurvivesARestart(t *testing.T) {
	d, _ := calibratedDesk(t, DefaultSettings())
	d.send(&events.Smile{
		Kind: events.KindSmile, Market: deskMarket, Expiry: "2025-06-13", Tenor: "1Y",
		Quotes: []events.FittedQuote{{Market: 0.01, State: events.QuoteUsed}},
	})
	d.silent()
	d.restart(DefaultSettings())
	if len(d.core.nodes) != 7 {
		t.Errorf("%d nodes were restored", len(d.core.nodes))
	}
}
