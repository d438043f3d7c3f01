package curve

import (
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// Type says what a curve's values are.
type Type string

// The types of value.
const (
	Par            Type = "par"             // rates of spot-starting swaps
	Zero           Type = "zero"            // continuously compounded from the valuation date, ACT/365F
	DiscountFactor Type = "discount_factor" // from the valuation date
)

// Point is a curve's value at one tenor.
type Point struct {
	Tenor period.Period
	Value float64
}

// Quotes are the points of one curve, in any order.
type Quotes struct {
	Type   Type
	Points []Point
}

// A point that needs a forward rate outside these limits is a bad print. They also keep discount
// factors finite and positive for as long as any swap runs.
const (
	minForward = -0.5
	maxForward = 1.5
)

const (
	parTolerance  = 1e-13
	maxIterations = 100
)

// Bootstrap builds the curves that reprice the quotes. Either curve may be nil or empty, and the
// other then serves as both. Par rates of the discount curve are those of overnight swaps.
func Bootstrap(conventions Conventions, today Date, projection, discount *Quotes) (*Set, error) {
	s := newSet(conventions, today)
	var err error
	if s.discount, err = s.bootstrap(discount, true); err != nil {
		return nil, fmt.Errorf("discount curve: %w", err)
	}
	if s.projection, err = s.bootstrap(projection, false); err != nil {
		return nil, fmt.Errorf("projection curve: %w", err)
	}
	return s.shareLoneCurve()
}

// datedPoint is a point with the date of its pillar, and its swap if it is a par rate.
type datedPoint struct {
	Point
	date Date
	swap *schedule
}

func (s *Set) bootstrap(quotes *Quotes, overnight bool) (*logLinear, error) {
	if quotes == nil || len(quotes.Points) == 0 {
		return nil, nil
	}
	c := newLogLinear(s.today, len(quotes.Points))
	for _, p := range s.datePoints(quotes, overnight) {
		var err error
		switch quotes.Type {
		case Par:
			err = c.extendToPar(p.swap, p.Value, s.discount)
		case Zero:
			err = c.extendPlausibly(Pillar{p.date, math.Exp(-p.Value * s.today.YearsTo(p.date))})
		case DiscountFactor:
			err = c.extendPlausibly(Pillar{p.date, p.Value})
		default:
			return nil, fmt.Errorf("type %.40q is not %s, %s or %s", quotes.Type, Par, Zero, DiscountFactor)
		}
		if err != nil {
			return nil, fmt.Errorf("%s point %s = %g: %w", quotes.Type, p.Tenor, p.Value, err)
		}
	}
	return c, nil
}

// datePoints orders the points by date. Of two that end on one day, as 4W and 1M do in February,
// the longer tenor stays.
func (s *Set) datePoints(quotes *Quotes, overnight bool) []datedPoint {
	points := make([]datedPoint, len(quotes.Points))
	for i, p := range quotes.Points {
		points[i] = datedPoint{Point: p, date: s.today.Add(p.Tenor)}
		if quotes.Type == Par {
			points[i].swap = s.schedule(period.Node{Tenor: p.Tenor}, overnight)
			points[i].date = points[i].swap.end()
		}
	}
	slices.SortFunc(points, func(a, b datedPoint) int {
		if a.date != b.date {
			return int(a.date - b.date)
		}
		return b.Tenor.Compare(a.Tenor)
	})
	return slices.CompactFunc(points, func(a, b datedPoint) bool { return a.date == b.date })
}

func (c *logLinear) extendPlausibly(p Pillar) error {
	if !(p.DiscountFactor > 0) {
		return fmt.Errorf("a discount factor must be positive, not %g", p.DiscountFactor)
	}
	from := c.last().Date
	c.extend(p)
	if forward := -c.slopes[len(c.slopes)-1] * daysPerYear; !(minForward <= forward && forward <= maxForward) {
		return fmt.Errorf("it implies a forward rate of %.0f%% from %s to %s: check it and the point before, and send decimals",
			100*forward, from, p.Date)
	}
	return nil
}

// extendToPar adds the pillar at which the swap's par rate is the given one. With a nil discount
// curve, c discounts itself. The par rate rises with the new forward rate, and nearly in a straight
// line, so the search takes secant steps and bisects only when one leaves the bracket.
func (c *logLinear) extendToPar(swap *schedule, par float64, discount *logLinear) error {
	if discount == nil {
		discount = c
	}
	from := c.last()
	years := from.Date.YearsTo(swap.end())
	low, high := minForward, maxForward
	forward := max(low, min(high, par))
	slope := min(1, years/swap.fixed[0].YearsTo(swap.end()))
	var lastForward, lastMiss float64
	for i := range maxIterations {
		c.extend(Pillar{swap.end(), from.DiscountFactor * math.Exp(-forward*years)})
		rate, _ := swap.value(c, discount)
		miss := rate - par
		if math.Abs(miss) <= parTolerance {
			return nil
		}
		c.dropLast()
		if miss < 0 {
			low = forward
		} else {
			high = forward
		}
		if i > 0 {
			slope = (miss - lastMiss) / (forward - lastForward)
		}
		lastForward, lastMiss = forward, miss
		if forward -= miss / slope; !(low < forward && forward < high) {
			forward = (low + high) / 2
		}
	}
	return fmt.Errorf("no forward rate between %.0f%% and %.0f%% from %s to %s reprices it: check it and the point before, and send decimals",
		100*minForward, 100*maxForward, from.Date, swap.end())
}
