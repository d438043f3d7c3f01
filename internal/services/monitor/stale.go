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

func (m *Monitor) sweepStale() {
	if m.Clock.Now-m.SweptAt < m.settings.StaleAfter/sweepsPerLimit {
		return
	}
	m.SweptAt = m.Clock.Now
	for _, n := range m.Nodes {
		m.judgeStale(n)
	}
}

func (m *Monitor) judgeStale(n *node) {
	rule, now, r := m.rules[staleQuotes], m.Clock.Now, &n.Reading
	if n.Rhythm.Changes >= rhythmChanges {
		still, limit := m.Clock.Traded-n.Rhythm.ChangedAt, max(m.settings.StaleAfter, n.Rhythm.patience())
		if still > limit {
			if !rule.holds(n.Label) {
				rule.raise(now, n.Label, finding{"age", still.Seconds(), limit.Seconds(), fmt.Sprintf(
					"no quote has changed for %s, where one used to every %s; ATM vol stands at %.1f bp",
					spoken(still), spoken(max(time.Second, n.Rhythm.Interval)), r.Values[atm]/bp)})
			}
			rule.keep(n.Label)
			return
		}
	}
	rule.flag(now, n.Label, "stale", r.Stale, func() string {
		return fmt.Sprintf("%d of its %d quotes are past their maximum age; ATM vol stands at %.1f bp", r.Stale, r.Quotes, r.Values[atm]/bp)
	})
}
