package monitor

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/model/sabr"
)

// Shares of a node's limit. At lean it counts as part of a move that other nodes have proved, and
// under driftOver its drift has ended.
const lean, driftOver = 0.6, 0.4

// nearJump is a change of ATM vol that is news only if other nodes jump with it.
type nearJump struct {
	At      instant
	Finding finding
}

// marketMove is the last jump of a quarter or more of the market.
type marketMove struct {
	At   instant
	Size float64
}

// judgeATM leaves out a slow node that only catches up with a move whose alert is over.
func (m *core) judgeATM(n *node, change jump) {
	if change.ratio() <= lean {
		return
	}
	rule, now := m.rules[atmJump], m.Clock.Now
	if share := change.size() / m.Move.Size; len(rule.Conditions) == 0 && change.after < m.Move.At && share > 0 && share < 2 {
		return
	}
	found := n.Reading.describe(atm, "jumped", change)
	if change.ratio() > 1 {
		rule.raise(now, n.Label, found)
	} else {
		n.NearJump = nearJump{now, found}
	}
	m.stirred = true
}

// widenJump adds the nodes that nearly jumped to a move of several others the same way.
func (m *core) widenJump() {
	if !m.stirred {
		return
	}
	m.stirred = false
	rule, now, window := m.rules[atmJump], m.Clock.Now, m.settings.Clear
	recent := rule.where(func(c *condition) bool { return now-c.GoneAt <= window })
	if len(recent) < m.settings.MarketNodes {
		return
	}
	mean := 0.0
	for _, c := range recent {
		mean += c.Finding.Value / float64(len(recent))
	}
	for _, n := range m.Nodes {
		// A node that is part of the alert already may be in its second move, whichever way that goes.
		if near := n.NearJump; near.At != 0 && now-near.At <= window && (near.Finding.Value*mean > 0 || rule.holds(n.Label)) {
			rule.raise(now, n.Label, near.Finding)
			n.Trackers[atm].step(near.Finding.Value)
			n.NearJump = nearJump{}
		}
	}
	if 4*len(recent) >= len(m.Nodes) {
		m.Move = marketMove{recent[0].Since, mean}
	}
}

// furthestDrift returns the quantity that is nearest to its limit, or furthest beyond.
func (m *core) furthestDrift(n *node) (q quantity, drift jump) {
	for other := range smileQuantities {
		if d := n.Trackers[other].drift(&m.scales[other]); n.Reading.follows(other) && d.ratio() > drift.ratio() {
			q, drift = other, d
		}
	}
	return q, drift
}

func (m *core) judgeDrift(n *node, drifting bool) {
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
func (m *core) raiseWiderDrift(q quantity, lead jump) {
	var along []*node
	for _, n := range m.Nodes {
		if d := n.Trackers[q].drift(&m.scales[q]); n.Reading.follows(q) && d.ratio() > lean && d.size()*lead.size() > 0 {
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
