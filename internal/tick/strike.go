package tick

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/volstream/volstream/events"
)

// Strike is an offset from the forward, an absolute strike, or the width of a pair of strikes. The zero
// value is ATM.
type Strike struct {
	Level    float64
	Absolute bool
	Pair     Pair
	// Bound is set for a one-sided quote, which stands beside its source's two-sided one and not in its place.
	Bound Bound
}

// Bound says which side a one-sided quote has.
type Bound int8

// The bounds. Each has the sign of the move that it can force on a mark.
const (
	NoBound Bound = 0
	Bid     Bound = 1
	Ask     Bound = -1
)

// TwoSided is the strike that a bound is on.
func (s Strike) TwoSided() Strike {
	s.Bound = NoBound
	return s
}

// IsPlain reports whether a quote on the strike gives the vol there by itself.
func (s Strike) IsPlain() bool { return s.Pair == NoPair && s.Bound == NoBound }

// Pair says how a quote combines the payer above the forward with the receiver below it.
type Pair uint8

// The pairs.
const (
	NoPair Pair = iota
	Strangle
	Collar
)

// strikeGrid makes one strike of those that differ by a feed's rounding.
const strikeGrid = 1e10

// Compare puts offsets before absolute strikes, and those before strangles and then collars, each in rising order.
// Asks come before all of those, and bids after them.
func (s Strike) Compare(t Strike) int {
	switch {
	case s.Bound != t.Bound:
		return cmp.Compare(s.Bound, t.Bound)
	case s.Pair != t.Pair:
		return cmp.Compare(s.Pair, t.Pair)
	case s.Absolute == t.Absolute:
		return cmp.Compare(s.Level, t.Level)
	case s.Absolute:
		return 1
	default:
		return -1
	}
}

// IsATM reports whether the strike is the offset 0.
func (s Strike) IsATM() bool { return s == Strike{} }

// Offset is the strike less the forward.
func (s Strike) Offset(forward float64) float64 {
	if s.Absolute {
		return s.Level - forward
	}
	return s.Level
}

func (s Strike) String() string {
	switch {
	case s.Bound == Bid:
		return "the bid on " + s.TwoSided().String()
	case s.Bound == Ask:
		return "the ask on " + s.TwoSided().String()
	case s.Pair == Strangle:
		return "the strangle of width " + plain(s.Level)
	case s.Pair == Collar:
		return "the collar of width " + plain(s.Level)
	case s.Absolute:
		return "strike " + plain(s.Level)
	}
	return "offset " + plain(s.Level)
}

var pairs = map[events.Side]Pair{events.SideStrangle: Strangle, events.SideCollar: Collar, "risk_reversal": Collar}

func checkStrike(q *events.Quote, side events.Side) (s Strike, err error) {
	if side != "" {
		s.Pair = pairs[side]
	}
	switch {
	case s.Pair != NoPair:
		s.Level, err = checkWidth(q, side)
	case q.Width != nil:
		err = fmt.Errorf("a width needs a side of strangle or collar, not %.20q", side)
	case q.Offset != nil && q.Strike != nil:
		err = errors.New("a quote has both offset and strike: send one")
	case q.Offset != nil:
		s.Level, err = *q.Offset, offset.check(*q.Offset)
	case q.Strike != nil:
		s, err = Strike{Level: *q.Strike, Absolute: true}, strike.check(*q.Strike)
	default:
		err = errors.New("a quote has neither offset nor strike (ATM is offset 0)")
	}
	switch {
	case q.Remove || q.Mid != nil:
	case q.Ask == nil && q.Bid != nil:
		s.Bound = Bid
	case q.Bid == nil && q.Ask != nil:
		s.Bound = Ask
	}
	// Adding zero turns a negative zero into the positive one.
	s.Level = math.Round(s.Level*strikeGrid)/strikeGrid + 0
	return s, err
}

func checkWidth(q *events.Quote, side events.Side) (float64, error) {
	switch {
	case q.Width == nil:
		return 0, fmt.Errorf("a %s needs a width: the distance from the forward to each of its strikes", side)
	case q.Strike != nil || q.Offset != nil && *q.Offset != 0:
		return 0, fmt.Errorf("a %s is centred on the forward: send its width with no offset or strike", side)
	}
	return *q.Width, width.check(*q.Width)
}
