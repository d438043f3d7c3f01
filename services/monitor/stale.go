package monitor

import (
	"fmt"
	"math"
	"time"
)

const (
	// A node has a rhythm once its quotes have changed this many times.
	rhythmChanges = 5
	rhythmMemory  = 30
	// sweepsPerLimit is how often, within the shortest limit, the nodes that do not tick are checked.
	sweepsPerLimit = 60
)

// rhythm is how often a node's quotes change, in traded time. A feed that repeats the same numbers
// under new times is as frozen as one that sends none.
type rhythm struct {
	Sum       float64
	ChangedAt time.Duration
	Changes   int
	Interval  time.Duration
}

func (r *rhythm) observe(traded time.Duration, sum float64) {
	if math.Abs(sum-r.Sum) < 1e-12 {
		return
	}
	if r.Sum != 0 {
		gap := traded - r.ChangedAt
		if turnsLive(r.Interval, gap) {
			r.Changes = 0
		}
		if r.Changes >= rhythmChanges {
			gap = min(gap, max(time.Second, r.patience()))
		}
		r.Changes++
		r.Interval += (gap - r.Interval) / time.Duration(min(r.Changes, rhythmMemory))
	}
	r.Sum, r.ChangedAt = sum, traded
}

// patience is a wait that random arrivals all but never exceed. It is longer while the interval
// rests on few changes.
func (r *rhythm) patience() time.Duration {
	return min(r.Interval, 100*day) * time.Duration(15+100/r.Changes)
}

// stillness is how long a node has stood still, and how long it may.
func (m *core) stillness(n *node) (still, limit time.Duration) {
	if n.Rhythm.Changes < rhythmChanges {
		return 0, m.settings.StaleAfter
	}
	return m.Clock.Traded - n.Rhythm.ChangedAt, max(m.settings.StaleAfter, n.Rhythm.patience())
}

func nearly(limit time.Duration) time.Duration { return time.Duration(hysteresis * float64(limit)) }

func (m *core) sweepStale() {
	if m.Clock.Now-m.SweptAt < m.settings.StaleAfter/sweepsPerLimit {
		return
	}
	m.SweptAt = m.Clock.Now
	late, nearlyLate := 0, 0
	for _, n := range m.Nodes {
		if still, limit := m.stillness(n); still > limit {
			late++
		} else if still > nearly(limit) {
			nearlyLate++
		}
	}
	for _, n := range m.Nodes {
		m.judgeStale(n, late > 0 && late+nearlyLate >= m.settings.MarketNodes)
	}
}

// judgeStale takes nearly late for late while many nodes are, so that they make one alert.
func (m *core) judgeStale(n *node, manyLate bool) {
	rule, now, r := m.rules[staleQuotes], m.Clock.Now, &n.Reading
	switch still, limit := m.stillness(n); {
	case still > nearly(limit) && rule.holds(n.Label):
		rule.keep(n.Label)
	case still > limit, still > nearly(limit) && manyLate:
		rule.raise(now, n.Label, finding{Param: "age", Value: still.Seconds(), Threshold: limit.Seconds(), Text: fmt.Sprintf(
			"no quote has changed for %s, where one used to every %s; ATM vol stands at %.1f bp",
			spoken(still), spoken(max(time.Second, n.Rhythm.Interval)), r.Values[atm]/bp)})
	case r.Aged && r.Stale == 0:
		rule.flag(now, n.Label, "stale", r.Quotes, func() string {
			return fmt.Sprintf("its level or its shape is from quotes past their maximum age; ATM vol stands at %.1f bp", r.Values[atm]/bp)
		})
	default:
		rule.flag(now, n.Label, "stale", r.Stale, func() string {
			return fmt.Sprintf("%d of its %d quotes are past their maximum age; ATM vol stands at %.1f bp", r.Stale, r.Quotes, r.Values[atm]/bp)
		})
	}
}
