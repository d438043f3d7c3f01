package valuation

import (
	"cmp"
	"slices"

	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// rate is one fixing, with all that its options and their Greeks need. Trades on the same fixing share it.
type rate struct {
	// Rate has the smile. Its other fields are set for a CMS rate alone.
	cms.Rate
	// weight turns an expected payoff into today's value: an annuity, or a discount factor.
	weight float64
	// moves are per bp of each curve quote.
	moves  []reading
	raised []raisedSmile

	nodes        []period.Node
	extrapolated bool
}

// reading is all that a rate takes from the curves.
type reading struct{ weight, forward, theta float64 }

func (r reading) perBP(base reading) reading {
	const scale = bp / quoteBump
	return reading{scale * (r.weight - base.weight), scale * (r.forward - base.forward), scale * (r.theta - base.theta)}
}

// raisedSmile is a rate's smile after the vol of one bucket has risen by volBump.
type raisedSmile struct {
	bucket bucket
	smile  cube.Smile
}

// bucket is a swaption node, or the quoted caps whose maturity is the node's tenor.
type bucket struct {
	node period.Node
	cap  bool
}

// moves reads the curves of every scenario. There are none when no Greeks are wanted.
func (s *scenarios) moves(read func(*curve.Set) reading) []reading {
	if len(s.raised) == 0 {
		return nil
	}
	base, moves := read(s.base), make([]reading, len(s.raised))
	for i, raised := range s.raised {
		moves[i] = read(raised).perBP(base)
	}
	return moves
}

// payoff gives an expected payment from one or two rates.
type payoff func(rates [2]cms.Rate) (float64, error)

// vanilla is a call or a put on the first rate.
func vanilla(side Side, strike float64) payoff {
	return func(rates [2]cms.Rate) (float64, error) {
		smile := rates[0].Smile
		timeValue, err := smile.Sum(sabr.Smile.TimeValue, strike)
		if side == Payer {
			return smile.Option(strike).Call(timeValue), err
		}
		return smile.Option(strike).Put(timeValue), err
	}
}

// tally gathers the value and the Greeks of one trade, per unit notional.
type tally struct {
	Result
	delta []float64
	vega  map[bucket]float64
}

// add takes in an amount of a payoff, which is weighted as its first rate is.
func (t *tally) add(amount float64, pay payoff, rates ...*rate) error {
	var at [2]cms.Rate
	for i, r := range rates {
		at[i] = r.Rate
		t.Nodes = append(t.Nodes, r.nodes...)
		t.Extrapolated = t.Extrapolated || r.extrapolated
	}
	expected, err := pay(at)
	if err != nil {
		return err
	}
	weight := amount * rates[0].weight
	t.Value += weight * expected
	for q, move := range rates[0].moves {
		t.delta[q] += amount * move.weight * expected
	}
	for i, r := range rates {
		if err := t.addDelta(weight, pay, at, i, r.moves); err != nil {
			return err
		}
		for _, raised := range r.raised {
			moved := at
			moved[i].Smile = raised.smile
			higher, err := pay(moved)
			if err != nil {
				return err
			}
			t.vega[raised.bucket] += weight * (higher - expected) * bp / volBump
		}
	}
	return nil
}

// addDelta slides the smile of rate i along with its forward. That is what a recalibration does, since
// the quotes keep their normal vols and their distances from the money.
func (t *tally) addDelta(weight float64, pay payoff, at [2]cms.Rate, i int, moves []reading) error {
	const forwardBump, thetaBump = 0.05 * bp, 1e-3
	if len(moves) == 0 {
		return nil
	}
	slope := func(forward, theta float64) (float64, error) {
		up, down := at, at
		up[i].Smile.Forward += forward
		up[i].Theta += theta
		down[i].Smile.Forward -= forward
		down[i].Theta -= theta
		high, highErr := pay(up)
		low, lowErr := pay(down)
		return (high - low) / (2 * (forward + theta)), cmp.Or(highErr, lowErr)
	}
	byForward, err := slope(forwardBump, 0)
	var byTheta float64
	if err == nil && at[i].Theta != 0 {
		byTheta, err = slope(0, thetaBump)
	}
	for q, move := range moves {
		t.delta[q] += weight * (byForward*move.forward + byTheta*move.theta)
	}
	return err
}

// result scales the tally by a notional, and lists the Greeks that are not zero.
func (t *tally) result(notional float64, quotes []*Quote) Result {
	r := t.Result
	r.Value *= notional
	slices.SortFunc(r.Nodes, period.Node.Compare)
	r.Nodes = slices.Compact(r.Nodes)
	for q, value := range t.delta {
		if value != 0 {
			r.Delta = append(r.Delta, Delta{Quote: quotes[q], Value: notional * value})
		}
	}
	for b, value := range t.vega {
		if value != 0 {
			r.Vega = append(r.Vega, Vega{Node: b.node, Cap: b.cap, Value: notional * value})
		}
	}
	slices.SortFunc(r.Vega, func(a, b Vega) int { return a.Node.Compare(b.Node) })
	return r
}
