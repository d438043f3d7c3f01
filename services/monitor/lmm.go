package monitor

import (
	"fmt"
	"math"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm"
)

// lmmProbes are what is followed of the LMM. The four numbers of a hump can trade off against one
// another and leave the curve where it was, so the curve itself is read, at three times to reset.
var lmmProbes = [...]struct {
	quantity quantity
	name     string
	years    float64
}{
	{humpG, "g", 1}, {humpG, "g", 5}, {humpG, "g", 15},
	{humpH, "h", 1}, {humpH, "h", 5}, {humpH, "h", 15},
	{correlation, "rate", 0}, {correlation, "vol", 0}, {correlation, "cross", 0},
}

// lmmWatch holds the newest LMM's reading, and the history behind it.
type lmmWatch struct {
	Reading lmmReading
	Unread  bool

	SampledAt          instant
	Form               string
	Trackers           [len(lmmProbes)]tracker
	UsualRMS, UsualATM usualError
}

type lmmReading struct {
	At instant
	// Form names the choices that give the parameters their meaning.
	Form string
	// Values are those of the probes, and logarithms for g and h.
	Values  [len(lmmProbes)]float64
	Held    bool
	Reason  string
	AtBound []string

	RMS, ATMError float64
	WorstSwaption string

	Correction      float64
	CorrectionName  string
	CorrectionYears float64
}

func (w *lmmWatch) read(e *events.LMM) {
	c := &e.Correlation
	r := lmmReading{
		At: instantOf(e.Time), Held: e.Status == events.StatusHeld, Reason: e.Reason, AtBound: e.Fit.AtBound, RMS: e.Fit.RMS,
		Form: fmt.Sprintf("%s %s %s %s %s %s %s %s %.1f %g %d %t", e.Model, e.Dynamics, e.Calibration, e.Approximation, e.Grid.Period,
			c.Rate.Form, c.Vol.Form, c.Cross.Form, e.Beta, e.Shift, len(e.Grid.Forwards), e.GPolynomial != nil),
		Correction: 1,
	}
	model := lmm.Model{G: lmm.Hump(e.G), Polynomial: (*lmm.Polynomial)(e.GPolynomial)}
	means := map[string]float64{"rate": c.Rate.Mean, "vol": c.Vol.Mean, "cross": c.Cross.Mean}
	for i, probe := range lmmProbes {
		switch probe.quantity {
		case humpG:
			r.Values[i] = logarithm(model.GAt(probe.years))
		case humpH:
			r.Values[i] = logarithm(lmm.Hump(e.H).At(probe.years))
		default:
			r.Values[i] = means[probe.name]
		}
	}
	for i := range e.Swaptions {
		if s := &e.Swaptions[i]; math.Abs(s.ATMError) > math.Abs(r.ATMError) {
			r.ATMError, r.WorstSwaption = s.ATMError, s.Expiry+"x"+s.Tenor
		}
	}
	r.noteCorrections("k", e.Corrections.K, e.Grid.Times, 0)
	r.noteCorrections("xi", e.Corrections.Xi, e.Grid.Times, 0)
	r.noteCorrections("f", e.Corrections.F, e.Grid.Times, 0)
	// In any real cube the vol of vol of the coming year is several times what h can give.
	r.noteCorrections("e", e.Corrections.E, e.Grid.Times, 0.95)
	w.Reading, w.Unread = r, true
}

// logarithm is finite for any hump, even one that is zero.
func logarithm(x float64) float64 {
	if !(x > 1e-6) {
		x = 1e-6
	}
	return math.Log(min(x, 1e6))
}

// factorOff is 2 for both 2 and a half.
func factorOff(correction float64) float64 { return math.Exp(math.Abs(logarithm(correction))) }

func (r *lmmReading) noteCorrections(name string, corrections, times []float64, fromYears float64) {
	worst := factorOff(r.Correction)
	for i, correction := range corrections[:min(len(corrections), len(times))] {
		if times[i] >= fromYears && (correction > worst || correction*worst < 1) {
			worst = factorOff(correction)
			r.Correction, r.CorrectionName, r.CorrectionYears = correction, name, times[i]
		}
	}
}

func (m *core) judgeLMM() {
	w, now := &m.LMM, m.Clock.Now
	if !w.Unread {
		return
	}
	w.Unread = false
	r := &w.Reading
	m.rules[lmmAtBound].flag(now, "", firstOf(r.AtBound), len(r.AtBound), func() string { return "The LMM's " + boundText(r.AtBound) })
	m.judgeCorrections(r)
	m.judgeGap(w)
	if r.At > w.SampledAt && !r.Held {
		w.SampledAt = r.At
		m.judgeLMMDrift(w)
	}
}

func (m *core) judgeCorrections(r *lmmReading) {
	rule, now := m.rules[lmmCorrections], m.Clock.Now
	switch factor, limit := factorOff(r.Correction), m.settings.LMMCorrections; {
	case factor > limit:
		rule.raise(now, "", finding{Param: r.CorrectionName, Value: factor, Threshold: limit, Text: fmt.Sprintf(
			"The LMM's correction %s is %.2f at %.1f years (limits %.2f and %.2f): g and h alone no longer describe the market",
			r.CorrectionName, r.Correction, r.CorrectionYears, 1/limit, limit)})
	case factor-1 <= hysteresis*(limit-1):
		rule.lower(now, "")
	default:
		rule.keep("")
	}
}

func (m *core) judgeGap(w *lmmWatch) {
	r, s := &w.Reading, &m.settings
	rmsLimit, atmLimit := w.UsualRMS.limit(s.LMMGap, s.ErrorRatio), w.UsualATM.limit(s.LMMGapATM, s.ErrorRatio)
	param, value, limit := "rms", r.RMS, rmsLimit
	if r.RMS <= rmsLimit {
		param, value, limit = "atm_error", math.Abs(r.ATMError), atmLimit
	}
	rule, now := m.rules[lmmGap], m.Clock.Now
	switch {
	case r.Held:
		rule.raise(now, "", finding{Param: "held", Value: 1, Text: "The LMM no longer follows the smiles, and keeps its last good parameters: " + r.Reason})
	case value > limit:
		var text strings.Builder
		fmt.Fprintf(&text, "The LMM is %.1f bp RMS from the market (limit %.1f bp)", r.RMS/bp, rmsLimit/bp)
		if r.WorstSwaption != "" {
			fmt.Fprintf(&text, ", and %+.1f bp at the money at %s (limit %.1f bp)", r.ATMError/bp, r.WorstSwaption, atmLimit/bp)
		}
		rule.raise(now, "", finding{Param: param, Value: value, Threshold: limit, Text: text.String()})
	case r.RMS <= rule.endLevel("", "rms", s.LMMGap, rmsLimit) && math.Abs(r.ATMError) <= rule.endLevel("", "atm_error", s.LMMGapATM, atmLimit):
		rule.lower(now, "")
	default:
		rule.keep("")
	}
	if r.At > w.UsualRMS.At {
		w.UsualRMS.learn(r.At, r.RMS, rmsLimit)
		w.UsualATM.learn(r.At, math.Abs(r.ATMError), atmLimit)
	}
}

// judgeLMMDrift keeps one condition for g, one for h and one for correlation.
func (m *core) judgeLMMDrift(w *lmmWatch) {
	r, rule, now := &w.Reading, m.rules[lmmDrift], m.Clock.Now
	if r.Form != w.Form {
		w.Form = r.Form
		clear(w.Trackers[:])
	}
	// The LMM follows the smiles, so their own alert has told of this move.
	echo := len(m.rules[atmJump].Conditions)+len(m.rules[paramJump].Conditions) > 0
	for q := humpG; q < quantityCount; q++ {
		subject, scale := quantities[q].name, &m.scales[q]
		drifting := rule.holds(subject)
		var found finding
		furthest := 0.0
		for i := range lmmProbes {
			if lmmProbes[i].quantity != q {
				continue
			}
			tracker := &w.Trackers[i]
			change := tracker.observe(scale, r.At, r.Values[i], 0, drifting)
			drift := tracker.drift(scale)
			furthest = max(furthest, drift.ratio())
			switch {
			case drifting:
			case change.ratio() > max(1, found.weight()) && !echo:
				found = describeProbe(i, "jumped", change)
			case tracker.drifts() && drift.ratio() > found.weight():
				found = describeProbe(i, "has drifted", drift)
			}
		}
		switch {
		case found.Text != "":
			rule.raise(now, subject, found)
		case furthest < driftOver:
			rule.lower(now, subject)
		default:
			rule.keep(subject)
		}
	}
}

func describeProbe(i int, verb string, move jump) finding {
	probe := lmmProbes[i]
	found := finding{Param: probe.name, Value: move.size(), Threshold: move.limit}
	if probe.quantity == correlation {
		found.Param += "_correlation"
		found.Text = fmt.Sprintf("The LMM's mean %s correlation %s %+.2f, from %.2f to %.2f (limit %.2f)",
			probe.name, verb, move.size(), move.from, move.to, move.limit)
		return found
	}
	found.Text = fmt.Sprintf("The LMM's %s at %.0fY to reset %s %+.1f%%, from %.4f to %.4f (limit %.1f%%)",
		probe.name, probe.years, verb, 100*math.Expm1(move.size()), math.Exp(move.from), math.Exp(move.to), 100*move.limit)
	return found
}
