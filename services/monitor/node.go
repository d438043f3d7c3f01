package monitor

import (
	"fmt"
	"math"
)

// betaChange is the step in a beta that is not fitted which gives rho and nu a new meaning.
const betaChange = 0.02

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
	NearJump    nearJump
}

func (m *core) judgeNode(n *node) {
	r, now := &n.Reading, m.Clock.Now
	if m.isSample(n) {
		m.Samples++
		n.SampledAt = r.QuotedAt
		n.Rhythm.observe(m.Clock.Traded, r.Sum)
		if !r.Held {
			m.judgeMoves(n)
		}
	}
	// A jump that nothing has confirmed is not over while it is still the mark.
	if jumps := m.rules[atmJump]; r.Unconfirmed {
		jumps.keep(n.Label)
	} else {
		jumps.lower(now, n.Label)
	}
	m.judgeFit(n)
	m.judgeStale(n, false)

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
func (m *core) isSample(n *node) bool {
	r, level := &n.Reading, &n.Trackers[atm]
	return r.QuotedAt != n.SampledAt ||
		r.OwnATM && !r.Held && !r.Inferred && level.Samples > 0 && math.Abs(r.Values[atm]-level.Last) > m.settings.Jump.ATM
}

func (m *core) judgeFit(n *node) {
	r, now := &n.Reading, m.Clock.Now
	floor := m.settings.FitError / (1 - r.FarShare)
	rms, limit := r.RMS, n.UsualError.limit(floor, m.settings.ErrorRatio)
	if r.Borrowed {
		rms = 0
	}
	m.rules[fitError].level(now, n.Label, "rms", rms, floor, limit, func() string {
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
		return (r.OwnATM || r.OwnShape) && !r.Inferred
	case beta:
		return r.OwnShape && r.Errors[beta] > 0
	default:
		return r.OwnShape
	}
}

func (m *core) judgeMoves(n *node) {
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
		case q == atm:
			m.judgeATM(n, change)
		case change.ratio() > shape.ratio():
			shape, jumped = change, q
		}
	}
	if shape.ratio() > 1 {
		m.rules[paramJump].raise(now, n.Label, r.describe(jumped, "jumped", shape))
	}
	m.judgeDrift(n, drifting)
}
