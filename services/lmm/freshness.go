package lmm

import (
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm/calibrate"
)

// A model is degraded once one in so many of its nodes is stale.
const staleOneIn = 10

// mark is what a node's quotes rest on. It holds times, as ages grow while the node stands still.
// It is zero for a smile that the first release published.
type mark struct {
	Basis events.Basis `json:"basis"`
	Stale bool         `json:"stale,omitempty"`
	ATM   time.Time    `json:"atm"`
	Wings time.Time    `json:"wings"`
	Curve time.Time    `json:"curve"`
}

func markOf(event *events.Smile) mark {
	m := event.Mark
	if m.Basis == "" {
		return mark{}
	}
	before := func(age float64) time.Time { return event.Time.Add(-time.Duration(age * float64(time.Second))) }
	return mark{Basis: m.Basis, Stale: m.Stale, ATM: before(m.Age), Wings: before(m.WingAge), Curve: before(m.CurveAge)}
}

// curveMark is what the newest screen says of the curve.
type curveMark struct {
	Time  time.Time `json:"time"`
	Stale bool      `json:"stale,omitempty"`
}

// takeScreen leaves seq alone: the smiles of the same tick may be yet to come.
func (c *Core) takeScreen(event *events.Screen) {
	if event.Removed {
		c.forget()
		return
	}
	if event.Seq >= c.seq && event.Time.Before(c.time) { // the market's clock was put back
		c.time = event.Time
	}
	if event.CurveStale != c.curveMark.Stale {
		c.advance(event.Time, c.seq)
		c.dirty = true
	}
	c.curveMark = curveMark{Time: event.CurveTime, Stale: event.CurveStale}
}

func (c *Core) describeInputs(fitted []calibrate.Fitted) events.LMMInputs {
	age := func(at time.Time) float64 {
		if at.IsZero() {
			return 0
		}
		return max(c.time.Sub(at).Seconds(), 0)
	}
	in := events.LMMInputs{Nodes: len(fitted), CurveStale: c.curveMark.Stale}
	for i := range fitted {
		m := &c.nodes[fitted[i].Node].mark
		in.ATMAge = max(in.ATMAge, age(m.ATM))
		in.WingAge = max(in.WingAge, age(m.Wings))
		in.CurveAge = max(in.CurveAge, age(m.Curve))
		if m.Stale {
			in.Stale++
		}
		switch m.Basis {
		case events.BasisFollowed:
			in.Followed++
		case events.BasisPinned:
			in.Pinned++
		}
	}
	// A curve tick that moves no forward gives the nodes no event, so the screen knows better.
	if !c.curveMark.Time.IsZero() {
		in.CurveAge = age(c.curveMark.Time)
	}
	return in
}

// aged describes the same inputs some time later, for a model that is held.
func aged(in events.LMMInputs, by time.Duration) events.LMMInputs {
	if in.Nodes > 0 {
		in.ATMAge += by.Seconds()
		in.WingAge += by.Seconds()
		in.CurveAge += by.Seconds()
	}
	return in
}

func staleReasons(in events.LMMInputs) (reasons []string) {
	if in.CurveStale {
		reasons = append(reasons, "the curve is stale")
	}
	if in.Stale > 0 && staleOneIn*in.Stale >= in.Nodes {
		reasons = append(reasons, fmt.Sprintf("%d of the %d fitted nodes are stale", in.Stale, in.Nodes))
	}
	return reasons
}
