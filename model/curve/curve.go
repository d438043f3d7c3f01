// Package curve bootstraps discount and projection curves from swaps, deposits, FRAs, futures and basis
// swaps, and gives the forward swap rates and annuities on them, with real calendars, lags and day counts.
//
// Get a market's Conventions from its name, Bootstrap its quotes into a Set, and ask that for a Swap.
package curve

import (
	"cmp"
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

// IndexPillars are the pillars of the projection curve of one index tenor.
type IndexPillars struct {
	Index   period.Period
	Pillars []Pillar
}

type indexCurve struct {
	index period.Period
	curve *logLinear
}

// Set is a market's curves on one valuation date. It never changes, and is safe for concurrent use.
type Set struct {
	conventions          Conventions
	fingerprint          fingerprint
	today                Date
	projection, discount *logLinear // the same pointer when one curve serves as both
	further              []indexCurve
	// short is the curve of further that short swaps float on, or nil.
	short            *logLinear
	leftOut, caveats []string
}

var errNoCurve = errors.New("there is no curve")

func newSet(conventions Conventions, today Date) *Set {
	return &Set{conventions: conventions, fingerprint: conventions.fingerprint(), today: today}
}

// complete lets one curve serve as both, and finds the curve of short swaps.
func (s *Set) complete() (*Set, error) {
	s.projection = cmp.Or(s.projection, s.discount)
	s.discount = cmp.Or(s.discount, s.projection)
	if s.projection == nil {
		return nil, errNoCurve
	}
	slices.SortFunc(s.further, func(a, b indexCurve) int { return a.index.Compare(b.index) })
	for _, f := range s.further {
		if f.index == s.conventions.Short.Float && !s.conventions.Compounded {
			s.short = f.curve
		}
	}
	return s, nil
}

// FromPillars rebuilds a set from what Pillars and FurtherPillars returned. Any list may be empty.
func FromPillars(conventions Conventions, today Date, projection, discount []Pillar, further ...IndexPillars) (*Set, error) {
	s := newSet(conventions, today)
	var err error
	s.projection, err = throughPillars(today, projection)
	if err != nil {
		return nil, fmt.Errorf("projection curve: %w", err)
	}
	s.discount, err = throughPillars(today, discount)
	if err != nil {
		return nil, fmt.Errorf("discount curve: %w", err)
	}
	for _, f := range further {
		c, err := throughPillars(today, f.Pillars)
		if err != nil {
			return nil, fmt.Errorf("%s projection curve: %w", f.Index, err)
		}
		if c != nil {
			s.further = append(s.further, indexCurve{f.Index, c})
		}
	}
	return s.complete()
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

// FurtherPillars returns the projection curves of indices other than the market's own, by tenor.
func (s *Set) FurtherPillars() (curves []IndexPillars) {
	for _, f := range s.further {
		curves = append(curves, IndexPillars{Index: f.index, Pillars: slices.Clone(f.curve.pillars[1:])})
	}
	return curves
}

// LeftOut names each quote that Bootstrap did not use, and says why.
func (s *Set) LeftOut() []string { return slices.Clone(s.leftOut) }

// Caveats say why the forwards may be off for want of quotes. There are none if the curves are complete.
func (s *Set) Caveats() []string { return slices.Clone(s.caveats) }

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
	Tenor      period.Period
}

// Swap values the swap that starts at the spot date after the node's exercise.
func (s *Set) Swap(node period.Node) Swap {
	dates, projection := s.underlying(node)
	forward, annuity := dates.value(projection, s.discount)
	return Swap{
		Exercise: dates.exercise, Years: s.today.YearsTo(dates.exercise),
		Forward: forward, Annuity: annuity, Start: dates.start(), End: dates.end(), Tenor: node.Tenor,
	}
}

// ParYieldAnnuity is the annuity of a cash-settled swaption, at the swap's start. For n fixed payments, m to
// a year, it is the sum of (1/m) / (1 + rate/m)^i from i = 1 to n. A short first period counts by its length.
func (s *Set) ParYieldAnnuity(swap Swap, rate float64) (annuity float64) {
	c := &s.conventions
	step := float64(c.legsOn(s.indexOf(swap.Tenor), swap.Tenor, s.short != nil).fixed) / 12
	const rounding = 1e-9
	payments := int(math.Ceil(swap.Tenor.Years()/step - rounding))
	accrual, factor := swap.Tenor.Years()-float64(payments-1)*step, 1.0
	for range payments {
		factor /= 1 + accrual*rate
		annuity += accrual * factor
		accrual = step
	}
	return annuity
}

// indexOf is the index that the swap of a tenor floats on.
func (s *Set) indexOf(tenor period.Period) period.Period {
	if s.short != nil && s.conventions.isShort(tenor) {
		return s.conventions.Short.Float
	}
	return s.conventions.Index()
}
