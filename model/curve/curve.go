// Package curve bootstraps projection and discount curves, and gives the forward swap rates and
// annuities on them, with real calendars, spot lags and day counts.
package curve

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// Pillar is the discount factor from the valuation date to Date.
type Pillar struct {
	Date           Date
	DiscountFactor float64
}

// logLinear is a curve whose instantaneous forward rate is constant between pillars, and beyond
// the last stays what it was before it.
type logLinear struct {
	pillars []Pillar  // the first is the valuation date
	slopes  []float64 // slopes[i] is the daily change in the log discount factor after pillars[i]
}

func newLogLinear(today Date, capacity int) *logLinear {
	return &logLinear{pillars: append(make([]Pillar, 0, capacity+1), Pillar{today, 1}), slopes: make([]float64, 0, capacity)}
}

func (c *logLinear) last() Pillar { return c.pillars[len(c.pillars)-1] }

// extend adds a pillar after the last. Slopes come from the stored factors alone, so that a curve
// rebuilt from its pillars is the same to the last bit.
func (c *logLinear) extend(p Pillar) {
	last := c.last()
	c.slopes = append(c.slopes, math.Log(p.DiscountFactor/last.DiscountFactor)/float64(p.Date-last.Date))
	c.pillars = append(c.pillars, p)
}

func (c *logLinear) dropLast() {
	c.pillars, c.slopes = c.pillars[:len(c.pillars)-1], c.slopes[:len(c.slopes)-1]
}

// cursor reads a curve at dates that never decrease.
type cursor struct {
	curve   *logLinear
	segment int
}

func (r *cursor) at(d Date) float64 {
	c := r.curve
	for r.segment+1 < len(c.slopes) && d >= c.pillars[r.segment+1].Date {
		r.segment++
	}
	from := c.pillars[r.segment]
	return from.DiscountFactor * math.Exp(c.slopes[r.segment]*float64(d-from.Date))
}

func (c *logLinear) at(d Date) float64 { return (&cursor{curve: c}).at(d) }

// value returns a swap's par rate and annuity.
func (s *schedule) value(projection, discount *logLinear) (rate, annuity float64) {
	discounts := cursor{curve: discount}
	first, last := discounts.at(s.fixed[0]), 0.0
	for i, accrual := range s.accruals {
		last = discounts.at(s.fixed[i+1])
		annuity += accrual * last
	}
	if projection == discount {
		return (first - last) / annuity, annuity
	}
	discounts, projections := cursor{curve: discount}, cursor{curve: projection}
	floating, before := 0.0, projections.at(s.float[0])
	for _, date := range s.float[1:] {
		after := projections.at(date)
		floating += (before/after - 1) * discounts.at(date)
		before = after
	}
	return floating / annuity, annuity
}

// Set is a market's curves on one valuation date. It never changes, and is safe for concurrent use.
type Set struct {
	conventions          Conventions
	fingerprint          string
	today                Date
	projection, discount *logLinear // the same pointer when one curve serves as both
}

var errNoCurve = errors.New("there is no curve")

func newSet(conventions Conventions, today Date) *Set {
	return &Set{conventions: conventions, fingerprint: conventions.fingerprint(), today: today}
}

// shareLoneCurve lets one curve serve as both.
func (s *Set) shareLoneCurve() (*Set, error) {
	if s.projection == nil {
		s.projection = s.discount
	}
	if s.discount == nil {
		s.discount = s.projection
	}
	if s.projection == nil {
		return nil, errNoCurve
	}
	return s, nil
}

// FromPillars rebuilds a set from what Pillars returned. Either list may be empty.
func FromPillars(conventions Conventions, today Date, projection, discount []Pillar) (*Set, error) {
	s := newSet(conventions, today)
	var err error
	if s.projection, err = throughPillars(today, projection); err != nil {
		return nil, fmt.Errorf("projection curve: %w", err)
	}
	if s.discount, err = throughPillars(today, discount); err != nil {
		return nil, fmt.Errorf("discount curve: %w", err)
	}
	return s.shareLoneCurve()
}

func throughPillars(today Date, pillars []Pillar) (*logLinear, error) {
	if len(pillars) == 0 {
		return nil, nil
	}
	c := newLogLinear(today, len(pillars))
	for _, p := range pillars {
		if p.Date <= c.last().Date {
			return nil, fmt.Errorf("pillar %s is not after %s", p.Date, c.last().Date)
		}
		if err := c.extendPlausibly(p); err != nil {
			return nil, fmt.Errorf("pillar %s: %w", p.Date, err)
		}
	}
	return c, nil
}

// Pillars returns the points that define the curves. Discount is nil when one curve serves as both.
func (s *Set) Pillars() (projection, discount []Pillar) {
	if s.discount != s.projection {
		discount = slices.Clone(s.discount.pillars[1:])
	}
	return slices.Clone(s.projection.pillars[1:]), discount
}

// Conventions are those that the set was built with.
func (s *Set) Conventions() Conventions { return s.conventions }

// Today is the valuation date.
func (s *Set) Today() Date { return s.today }

// Horizon is the last date that both curves reach without extrapolation.
func (s *Set) Horizon() Date { return min(s.projection.last().Date, s.discount.last().Date) }

// Discount is the discount curve's factor from the valuation date to d.
func (s *Set) Discount(d Date) float64 { return s.discount.at(d) }

// Projection is the projection curve's factor from the valuation date to d.
func (s *Set) Projection(d Date) float64 { return s.projection.at(d) }

// Forward is the simple projected rate from start to a later end, in the floating leg's day count.
func (s *Set) Forward(start, end Date) float64 {
	return (s.Projection(start)/s.Projection(end) - 1) / s.conventions.Float.DayCount.Fraction(start, end)
}

// Swap describes the swap under a swaption.
type Swap struct {
	Exercise Date
	Years    float64 // to exercise, ACT/365F
	Forward  float64 // the par rate
	Annuity  float64 // today's value of the fixed leg at a rate of 1
	// Start and End are the first and last days of accrual.
	Start, End Date
}

// Swap values the swap that starts at the spot date after the node's exercise.
func (s *Set) Swap(node period.Node) Swap {
	dates := s.schedule(node, false)
	forward, annuity := dates.value(s.projection, s.discount)
	return Swap{
		Exercise: dates.exercise, Years: s.today.YearsTo(dates.exercise),
		Forward: forward, Annuity: annuity, Start: dates.fixed[0], End: dates.end(),
	}
}
