package curve

import (
	"cmp"

	"github.com/volstream/volstream/model/period"
)

// Coupon is one period of a floating leg.
type Coupon struct {
	// Fixing is the day on which a term rate for the period is set.
	Fixing, Start, End, Paid Date
	Accrual                  float64
	// Forward is the projected simple rate, and Discount the factor from the valuation date to Paid.
	Forward, Discount float64
}

// Coupons lays out a floating leg between two periods after the spot date. Its periods roll forward, so
// legs of different lengths share theirs, and only the last can be short.
//
// index is Overnight, or the tenor of a term rate. The rates are projected on that index's curve if Projects
// reports one, and on the market's own if not.
func (s *Set) Coupons(from, to, every, index period.Period) []Coupon {
	c := &s.conventions
	leg, projection := c.Float, cmp.Or(s.curveOf(index), s.projection)
	if index == Overnight() && !c.Compounded {
		leg = c.Discount
	}
	spot := c.Spot(s.today)
	last := c.roll(spot, to, leg)
	var coupons []Coupon
	for start := c.roll(spot, from, leg); start < last && every.Years() > 0; {
		from.Months += every.Months
		from.Days += every.Days
		end := min(c.roll(spot, from, leg), last)
		if end <= start {
			continue
		}
		coupon := Coupon{
			Fixing: c.fixing(start), Start: start, End: end, Paid: c.Calendar.advance(end, leg.PaymentLag),
			Accrual: max(leg.DayCount.Fraction(start, end), 1.0/daysPerYear),
		}
		coupon.Forward = (projection.at(start)/projection.at(end) - 1) / coupon.Accrual
		coupon.Discount = s.discount.at(coupon.Paid)
		coupons = append(coupons, coupon)
		start = end
	}
	return coupons
}

// Projects reports whether the set has a curve for an index. Every tenor of an overnight market is
// projected on its one curve.
func (s *Set) Projects(index period.Period) bool { return s.curveOf(index) != nil }

func (s *Set) curveOf(index period.Period) *logLinear {
	for _, f := range s.further {
		if f.index == index {
			return f.curve
		}
	}
	switch {
	case index == s.conventions.Index() || s.conventions.Compounded:
		return s.projection
	case index == Overnight() && s.discount != s.projection:
		return s.discount
	}
	return nil
}

// roll is the business day that lies some months, and then some days, after the spot date.
func (c *Conventions) roll(spot Date, by period.Period, leg Leg) Date {
	switch {
	case by == period.Period{}:
		return spot
	case by.Days == 0:
		return c.endOf(spot, by, leg)
	}
	return c.Calendar.seek(spot.Add(months(by.Months))+Date(by.Days), 1)
}

// fixing is the day whose spot date is start.
func (c *Conventions) fixing(start Date) Date {
	for range c.SpotLag {
		start = c.Calendar.seek(start-1, -1)
	}
	return start
}

// FixedLeg returns the payment dates and the accruals of the fixed leg of a swaption's swap.
// The caller must not change them.
func (s *Set) FixedLeg(node period.Node) (paid []Date, accruals []float64) {
	dates, _ := s.underlying(node)
	return dates.fixed.paid, dates.fixed.accruals
}
