package monitor

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/internal/model/sabr"
)

const (
	// driftLean is the share of its limit at which a node counts as part of a wider drift, and
	// driftOver the share under which a drift has ended.
	driftLean, driftOver = 0.6, 0.4
	// betaChange is the step in a beta that is not fitted which gives rho and nu a new meaning.
	betaChange = 0.02
)

// node is what is known of one smile.
type node struct {
	Label   string
	Reading reading
	Density densityReading
	Unread  bool

	// SampledAt is the quote time of the last sample, and Model, Shift and Beta are its.
	SampledAt   instant
	Model       string
	Shift, Beta float64
	Trackers    [smileQuantities]tracker
	UsualError  usualError
	Rhythm      rhythm
}

// marketMove is the last jump of much of the market.
type marketMove struct {
	At   instant
	Size float64
}

func (m *Monitor) judgeNode(n *node) {
	r, now := &n.Reading, m.Clock.Now
	if m.isSample(n) {
		m.Samples++
		n.SampledAt = r.QuotedAt
		n.Rhythm.observe(m.Clock.Traded, r.Sum)
		if !r.Held {
			m.judgeMoves(n)
		}
	}
	m.judgeFit(n)
	m.judgeStale(n)

	bounds, arbitrages := 0, 0
	if r.OwnShape {
		bounds = len(r.AtBound)
	}
	if r.OwnShape && n.Density.Arbitrage {
		arbitrages = 1
	}
	m.rules[atBound].flag(now, n.Label, firstOf(r.AtBound), bounds, func() string {
		return fmt.Sprintf("%s (rho %.2f, nu %.2f), with an RMS error of %.1f bp", boundText(r.AtBound), r.Values[rho], r.Values[nu], r.RMS/bp)
	})
	m.rules[arbitrage].flag(now, n.Label, "", arbitrages, func() string {
		return fmt.Sprintf("the density is negative among the quoted strikes; butterflies are sound only from %+.0f to %+.0f bp",
			n.Density.FreeFrom/bp, n.Density.FreeTo/bp)
	})
}

// isSample tells new quotes from a refit of the old ones, after a move of the curve, the date or a
// donor. A quote that is no newer than the node's newest shows only in what it does to the ATM.
func (m *Monitor) isSample(n *node) bool {
	r, level := &n.Reading, &n.Trackers[atm]
	return r.QuotedAt != n.SampledAt ||
		r.OwnATM && !r.Held && level.Samples > 0 && math.Abs(r.Values[atm]-level.Last) > m.settings.Jump.ATM
}

func (m *Monitor) judgeFit(n *node) {
	r, now := &n.Reading, m.Clock.Now
	rms, limit := r.RMS, n.UsualError.limit(m.settings.FitError, m.settings.ErrorRatio)
	if r.Borrowed {
		rms = 0
	}
	m.rules[fitError].level(now, n.Label, "rms", rms, limit, func() string {
		return fmt.Sprintf("the fit's RMS error is %.1f bp (limit %.1f bp); the model is %+.1f bp from the quote at %s",
			rms/bp, limit/bp, r.WorstError/bp, strikeText(r.WorstOffset))
	})
	if !r.Borrowed && r.QuotedAt > n.UsualError.At {
		n.UsualError.learn(r.QuotedAt, rms, limit)
	}
}

func strikeText(offset float64) string {
	if math.Abs(offset) <= atmWidth {
		return "the money"
	}
	return fmt.Sprintf("%+.0f bp", offset/bp)
}

// follows reports whether a quantity is the node's own, and was fitted.
func (r *reading) follows(q quantity) bool {
	switch q {
	case atm:
		return r.OwnATM || r.OwnShape
	case beta:
		return r.OwnShape && r.Errors[beta] > 0
	default:
		return r.OwnShape
	}
}

func (m *Monitor) judgeMoves(n *node) {
	r, now := &n.Reading, m.Clock.Now
	if r.Model != n.Model || r.Shift != n.Shift || r.Errors[beta] == 0 && math.Abs(r.Values[beta]-n.Beta) > betaChange {
		clear(n.Trackers[rho:])
	}
	n.Model, n.Shift, n.Beta = r.Model, r.Shift, r.Values[beta]

	drifting := m.rules[smileDrift].holds(n.Label)
	var shape jump
	var jumped quantity
	for q := range smileQuantities {
		if !r.follows(q) {
			continue
		}
		switch change := n.Trackers[q].observe(&m.scales[q], now, r.Values[q], r.Errors[q], drifting); {
		case change.ratio() <= 1:
		case q == atm:
			m.raiseATMJump(n, change)
		case change.ratio() > shape.ratio():
			shape, jumped = change, q
		}
	}
	if shape.ratio() > 1 {
		m.rules[paramJump].raise(now, n.Label, r.describe(jumped, "jumped", shape))
	}
	m.judgeDrift(n, drifting)
}

// raiseATMJump leaves out a slow node that only catches up with a move whose alert is over.
func (m *Monitor) raiseATMJump(n *node, change jump) {
	rule, now := m.rules[atmJump], m.Clock.Now
	share := change.size() / m.Move.Size
	if len(rule.Conditions) == 0 && change.after < m.Move.At && share > 0 && share < 2 {
		return
	}
	rule.raise(now, n.Label, n.Reading.describe(atm, "jumped", change))
	if len(rule.Conditions) >= max(m.settings.MarketNodes, len(m.Nodes)/4) {
		m.Move = marketMove{rule.Conditions[0].Since, change.size()}
	}
}

// furthestDrift returns the quantity that is nearest to its limit, or furthest beyond.
func (m *Monitor) furthestDrift(n *node) (q quantity, drift jump) {
	for other := range smileQuantities {
		if d := n.Trackers[other].drift(&m.scales[other]); n.Reading.follows(other) && d.ratio() > drift.ratio() {
			q, drift = other, d
		}
	}
	return q, drift
}

func (m *Monitor) judgeDrift(n *node, drifting bool) {
	rule, now := m.rules[smileDrift], m.Clock.Now
	q, drift := m.furthestDrift(n)
	switch {
	case drifting && drift.ratio() < driftOver:
		rule.lower(now, n.Label)
	case drifting:
		rule.keep(n.Label)
	case n.Trackers[q].drifts() && drift.ratio() > 1 && !rule.disabled:
		rule.raise(now, n.Label, n.Reading.describe(q, "has drifted", drift))
		if len(rule.Conditions) < m.settings.MarketNodes {
			m.raiseWiderDrift(q, drift)
		}
	}
}

// raiseWiderDrift adds the nodes that are well on the same way, so that they make one alert.
func (m *Monitor) raiseWiderDrift(q quantity, lead jump) {
	var along []*node
	for _, n := range m.Nodes {
		if d := n.Trackers[q].drift(&m.scales[q]); n.Reading.follows(q) && d.ratio() > driftLean && d.size()*lead.size() > 0 {
			along = append(along, n)
		}
	}
	if len(along) < m.settings.MarketNodes {
		return
	}
	for _, n := range along {
		m.rules[smileDrift].raise(m.Clock.Now, n.Label, n.Reading.describe(q, "has drifted", n.Trackers[q].drift(&m.scales[q])))
	}
}

func (r *reading) describe(q quantity, verb string, move jump) finding {
	found := finding{Param: quantities[q].name, Value: move.size(), Threshold: move.limit}
	if q == atm {
		found.Text = fmt.Sprintf("ATM vol %s %+.1f bp, from %.1f to %.1f bp (limit %.1f bp)",
			verb, move.size()/bp, move.from/bp, move.to/bp, move.limit/bp)
		return found
	}
	found.Text = fmt.Sprintf("%s %s %+.2f, from %.2f to %.2f (limit %.2f)", found.Param, verb, move.size(), move.from, move.to, move.limit)
	if worth := r.worth(q, move); worth > 0 {
		found.Text += fmt.Sprintf(", worth about %.1f bp of vol 100 bp from the money", worth/bp)
	}
	return found
}

// normalSABR needs no forward, and so can put a size on a change of shape under any model.
var normalSABR, _ = sabr.Lookup("hagan_normal_beta0")

// worth is the larger change of vol that a move of rho or nu makes 100 bp either side of the money.
func (r *reading) worth(q quantity, move jump) (worth float64) {
	vol := func(value, offset float64) (float64, error) {
		values := r.Values
		values[q] = value
		return normalSABR.NormalVol(sabr.Params{Alpha: values[atm], Rho: values[rho], Nu: values[nu]}, 0, offset, 1e-6)
	}
	for _, offset := range []float64{-100 * bp, 100 * bp} {
		before, errBefore := vol(move.from, offset)
		after, errAfter := vol(move.to, offset)
		if errBefore == nil && errAfter == nil {
			worth = max(worth, math.Abs(after-before))
		}
	}
	return worth
}
