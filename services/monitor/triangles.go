package monitor

import (
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// An option on a swap is worth no more than options, at the same strike, on the swap's first part and on
// the rest, the second of which expires when the first part ends. Selling the one and buying the two is
// otherwise an arbitrage, whatever the model.

// trianglesEvery is the market time between checks, unless the input pauses.
const trianglesEvery = 5 * time.Second

// swaption is what prices a node.
type swaption struct {
	Params                  events.SABR
	Forward, Years, Annuity float64
}

type triangle struct{ whole, first, rest *node }

func (m *core) findTriangles() []triangle {
	byKey, tenors := map[period.Node]*node{}, map[period.Period][]period.Period{}
	for _, n := range m.Nodes {
		if key := nodeOf(n.Label); key.Expiry.Months > 0 && key.Tenor.Months > 0 {
			byKey[key], tenors[key.Expiry] = n, append(tenors[key.Expiry], key.Tenor)
		}
	}
	found := []triangle{}
	for _, whole := range m.Nodes {
		key := nodeOf(whole.Label)
		for _, part := range tenors[key.Expiry] {
			rest := byKey[period.Node{
				Expiry: period.Period{Months: key.Expiry.Months + part.Months},
				Tenor:  period.Period{Months: key.Tenor.Months - part.Months},
			}]
			if rest != nil {
				found = append(found, triangle{whole, byKey[period.Node{Expiry: key.Expiry, Tenor: part}], rest})
			}
		}
	}
	return found
}

// straddle is today's value of a node's straddle. Unlike a payer's, its sum over the pieces does not
// depend on their swaps' dates fitting together to the day.
func (r *reading) straddle(strike float64) (float64, bool) {
	s := r.Swaption
	model, err := sabr.Lookup(r.Model)
	if err != nil || r.Held || r.Unconfirmed || s.Annuity == 0 {
		return 0, false
	}
	call, err := sabr.Smile{Model: model, Params: sabr.Params(s.Params), Forward: s.Forward, Years: s.Years}.Call(strike)
	return s.Annuity * (2*call - (s.Forward - strike)), err == nil
}

// excess is how much less ATM vol the whole would need to be worth no more than its pieces, at its forward.
func (t triangle) excess() float64 {
	strike := t.whole.Reading.Swaption.Forward
	whole, ok1 := t.whole.Reading.straddle(strike)
	first, ok2 := t.first.Reading.straddle(strike)
	rest, ok3 := t.rest.Reading.straddle(strike)
	if !ok1 || !ok2 || !ok3 {
		return 0
	}
	return t.whole.Reading.Values[atm] * (1 - (first+rest)/whole)
}

func (m *core) judgeTriangles(paused bool) {
	rule, now := m.rules[triangleArbitrage], m.Clock.Now
	if rule.disabled || !m.TrianglesUnread || !paused && now-m.TrianglesAt < trianglesEvery {
		return
	}
	m.TrianglesUnread, m.TrianglesAt = false, now
	if m.triangles == nil {
		m.triangles = m.findTriangles()
	}
	worst, most := map[*node]triangle{}, map[*node]float64{}
	for _, t := range m.triangles {
		if excess := t.excess(); excess > most[t.whole] {
			worst[t.whole], most[t.whole] = t, excess
		}
	}
	limit := m.settings.Triangle
	for _, n := range m.Nodes {
		rule.level(now, n.Label, "atm", most[n], limit, limit, func() string {
			return fmt.Sprintf("it is worth more than its two pieces, %s and %s, by %.1f bp of its vol (limit %.1f bp)",
				worst[n].first.Label, worst[n].rest.Label, most[n]/bp, limit/bp)
		})
	}
}
