package monitor_test

import (
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

// runLMM adds a good LMM to each of a cube's rounds.
func (c *cube) runLMM(rounds int, smiles edit, change func(*events.LMM)) {
	for range rounds {
		c.run(1, smiles)
		model := &events.LMM{
			Time: c.now(), Status: events.StatusOK, Model: "rebonato",
			G: events.Hump{A: 0.01, B: 0.01, C: 0.4, D: 0.03}, H: events.Hump{A: 0.3, C: 0.5, D: 0.2},
			Grid:        events.LMMGrid{Times: []float64{0, 0.5, 1}},
			Corrections: events.LMMCorrections{K: []float64{1, 1.1}, Xi: []float64{0.9, 1}, E: []float64{4, 2.5}},
			Fit:         events.LMMFit{RMS: 1 * bp},
			Swaptions:   []events.LMMSwaption{{Expiry: "1Y", Tenor: "5Y", ATMError: 1 * bp}},
		}
		model.Correlation.Rate.Mean = 0.7
		change(model)
		c.feed(model)
	}
}

func good(*events.LMM) {}

func TestTheLMMsStandingRules(t *testing.T) {
	for _, test := range []struct {
		rule, says string
		change     func(*events.LMM)
	}{
		{"lmm_corrections", "xi is 0.30 at 0.5 years", func(l *events.LMM) { l.Corrections.Xi[1] = 0.3 }},
		{"lmm_corrections", "k is 3.50", func(l *events.LMM) { l.Corrections.K[0] = 3.5 }},
		{"lmm_gap", "5.0 bp RMS", func(l *events.LMM) { l.Fit.RMS = 5 * bp }},
		{"lmm_gap", "-15.0 bp at the money at 1Yx5Y", func(l *events.LMM) { l.Swaptions[0].ATMError = -15 * bp }},
		{"lmm_gap", "no curve", func(l *events.LMM) { l.Status, l.Reason = events.StatusHeld, "no curve" }},
		{"lmm_at_bound", "rate.floor is at its bound", func(l *events.LMM) { l.Fit.AtBound = []string{"rate.floor"} }},
	} {
		c := newCube(t, 2, time.Second)
		c.runLMM(5, unchanged, good)
		c.runLMM(5, unchanged, test.change)
		c.expect()
		c.runLMM(60, unchanged, test.change)
		mustSay(t, c.expect(test.rule + " firing")[0], test.says)
		c.runLMM(40, unchanged, good)
		c.expect(test.rule + " resolved")
	}
}

func TestTheLMMsDrift(t *testing.T) {
	for param, change := range map[string]func(l *events.LMM, share float64){
		"g":                func(l *events.LMM, share float64) { l.G.D *= 1 + 0.3*share },
		"h":                func(l *events.LMM, share float64) { l.H.D *= 1 - 0.3*share },
		"rate_correlation": func(l *events.LMM, share float64) { l.Correlation.Rate.Mean += 0.15 * share },
	} {
		c := newCube(t, 2, time.Minute)
		c.runLMM(30, unchanged, good)
		c.runLMM(200, unchanged, func(l *events.LMM) { change(l, min(1, float64(c.round-30)/60)) })
		if fired := c.expect("lmm_drift firing", "lmm_drift resolved")[0]; fired.Param != param {
			t.Errorf("%s: got %+v", param, fired.Alert)
		}
	}
}

func TestTheLMMDoesNotEchoAMarketMove(t *testing.T) {
	stepped := func(l *events.LMM) { l.G.D *= 1.3 }
	c := newCube(t, 10, 5*time.Second)
	c.runLMM(30, unchanged, good)
	c.runLMM(100, all(higher(20)), stepped)
	c.expect("atm_jump firing", "atm_jump resolved")

	c = newCube(t, 10, 5*time.Second)
	c.runLMM(30, unchanged, good)
	c.runLMM(100, unchanged, stepped)
	mustSay(t, c.expect("lmm_drift firing", "lmm_drift resolved")[0], "g at 15Y to reset jumped")
}
