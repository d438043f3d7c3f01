package curve

import (
	"fmt"
	"slices"
	"sync"
	"unique"

	"github.com/volstream/volstream/model/period"
)

// legDates are the dates of one side of a swap.
type legDates struct {
	bounds   []Date    // the start, then the end of each period
	paid     []Date    // of each period
	accruals []float64 // of each period
}

// annuity is today's value of the leg at a rate of 1.
func (l *legDates) annuity(discount *logLinear) (annuity, lastFactor float64) {
	discounts := cursor{curve: discount}
	for i, accrual := range l.accruals {
		lastFactor = discounts.at(l.paid[i])
		annuity += accrual * lastFactor
	}
	return annuity, lastFactor
}

// floating is today's value of the leg at the projected rates.
func (l *legDates) floating(projection, discount *logLinear) (value float64) {
	discounts, projections := cursor{curve: discount}, cursor{curve: projection}
	before := projections.at(l.bounds[0])
	for i, paid := range l.paid {
		after := projections.at(l.bounds[i+1])
		value += (before/after - 1) * discounts.at(paid)
		before = after
	}
	return value
}

// schedule holds the dates of one swap. A deposit, a FRA or a future is a swap of one period. It never
// changes once built.
type schedule struct {
	exercise     Date
	fixed, float legDates
	// delayed is set if a floating period is paid after its end.
	delayed bool
	// averaged is set if the floating leg is a month of overnight rates, added up and not compounded.
	averaged bool
}

func (s *schedule) start() Date { return s.fixed.bounds[0] }

func (s *schedule) end() Date { return s.fixed.bounds[len(s.fixed.bounds)-1] }

func (s *schedule) lastPayment() Date { return s.fixed.paid[len(s.fixed.paid)-1] }

// value returns a swap's par rate and annuity.
func (s *schedule) value(projection, discount *logLinear) (rate, annuity float64) {
	annuity, last := s.fixed.annuity(discount)
	if projection == discount && !s.delayed {
		return (discount.at(s.start()) - last) / annuity, annuity
	}
	return s.float.floating(projection, discount) / annuity, annuity
}

// newSwap lays out a swap. One shorter than a fixed period is a deposit or a caplet, and counts days as
// the floating rate does.
func (c *Conventions) newSwap(start Date, tenor period.Period, legs legMonths) *schedule {
	fixed, float := c.Fixed, c.Float
	fixed.Period = months(legs.fixed)
	float.Period = months(legs.float)
	if start.Add(tenor) < start.Add(fixed.Period) {
		fixed.DayCount = float.DayCount
	}
	return &schedule{fixed: c.newLeg(start, tenor, fixed), float: c.newLeg(start, tenor, float), delayed: float.PaymentLag > 0}
}

// newPeriod lays out one period of the floating rate, paid at its end.
func (c *Conventions) newPeriod(start, end Date) *schedule {
	leg := c.legThrough([]Date{start, end}, Leg{DayCount: c.Float.DayCount})
	return &schedule{fixed: leg, float: leg}
}

// newAverage lays out the plain average of the overnight rate from start to end.
func (c *Conventions) newAverage(start, end Date) *schedule {
	s := c.newPeriod(start, end)
	days := []Date{start}
	for d := start; d < end; {
		d = min(c.Calendar.seek(d+1, 1), end)
		days = append(days, d)
	}
	s.float = legDates{bounds: days, paid: slices.Repeat([]Date{end}, len(days)-1)}
	s.delayed = true
	s.averaged = true
	return s
}

// newLeg rolls back from maturity, so that a stub is short and comes first.
func (c *Conventions) newLeg(start Date, tenor period.Period, leg Leg) legDates {
	maturity := start.Add(tenor)
	adjust := c.Calendar.Adjust
	if c.keepsToMonthEnds(start, tenor, leg) {
		adjust = c.Calendar.monthEnd
	}
	dates := []Date{c.endOf(start, tenor, leg)}
	for back := leg.Period.Months; ; back += leg.Period.Months {
		unadjusted := maturity.Add(months(-back))
		date := adjust(unadjusted)
		if unadjusted <= start || date <= start {
			break
		}
		dates = append(dates, date)
	}
	dates = append(dates, start)
	slices.Reverse(dates)
	return c.legThrough(slices.Compact(dates), leg)
}

func (c *Conventions) legThrough(bounds []Date, leg Leg) legDates {
	l := legDates{bounds: bounds, paid: bounds[1:], accruals: make([]float64, len(bounds)-1)}
	for i := range l.accruals {
		// 30/360 counts nothing from the 30th to the 31st, and a swap needs some annuity.
		l.accruals[i] = max(leg.DayCount.Fraction(bounds[i], bounds[i+1]), 1.0/daysPerYear)
	}
	if leg.PaymentLag > 0 {
		l.paid = make([]Date, len(l.accruals))
		for i, end := range bounds[1:] {
			l.paid[i] = c.Calendar.advance(end, leg.PaymentLag)
		}
	}
	return l
}

func (c *Conventions) keepsToMonthEnds(start Date, tenor period.Period, leg Leg) bool {
	return leg.EndOfMonth && tenor.Months > 0 && start == c.Calendar.monthEnd(start)
}

// endOf is the business day that lies a tenor after start.
func (c *Conventions) endOf(start Date, tenor period.Period, leg Leg) Date {
	end := c.Calendar.adjustAfter(start, start.Add(tenor))
	if c.keepsToMonthEnds(start, tenor, leg) {
		return max(c.Calendar.monthEnd(start.Add(tenor)), end)
	}
	return end
}

// fingerprint is equal for conventions that give the same dates.
type fingerprint = unique.Handle[string]

func (c *Conventions) fingerprint() fingerprint {
	key := fmt.Appendf(nil, "%s %v %d %t %d", c.Calendar.name, c.Calendar.extra, c.SpotLag, c.Compounded, c.termFutures)
	for _, leg := range [...]Leg{c.Fixed, c.Float, c.Discount} {
		key = fmt.Appendf(key, " %d %s %t %d", leg.Period.Months, leg.DayCount, leg.EndOfMonth, leg.PaymentLag)
	}
	for _, short := range [...]ShortSwaps{c.Short, c.discountShort} {
		key = fmt.Appendf(key, " %d %d %d %d", short.UpTo.Months, short.UpTo.Days, short.Fixed.Months, short.Float.Months)
	}
	return unique.Make(string(key))
}

// maxSchedules bounds a cache at a few dozen cubes. When it is full it starts afresh.
const maxSchedules = 1 << 13

// scheduleCache outlives curves: dates change once a day, while rates change on every tick.
type scheduleCache[K comparable] struct {
	mu    sync.RWMutex
	byKey map[K]*schedule
}

func (c *scheduleCache[K]) get(key K, build func() *schedule) *schedule {
	c.mu.RLock()
	found, ok := c.byKey[key]
	c.mu.RUnlock()
	if ok {
		return found
	}
	built := build()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byKey == nil || len(c.byKey) >= maxSchedules {
		c.byKey = map[K]*schedule{}
	}
	c.byKey[key] = built
	return built
}

type swaptionKey struct {
	conventions   fingerprint
	node          period.Node
	today         Date
	hasShortCurve bool
}

var swaptions scheduleCache[swaptionKey]

// underlying returns the dates of a swaption's swap, and the curve that it floats on. A zero expiry
// gives a spot-starting swap.
func (s *Set) underlying(node period.Node) (*schedule, *logLinear) {
	c := &s.conventions
	index, projection := s.indexOf(node.Tenor), s.projection
	if s.short != nil && index == c.Short.Float {
		projection = s.short
	}
	return swaptions.get(swaptionKey{s.fingerprint, node, s.today, s.short != nil}, func() *schedule {
		exercise := s.today
		if node.Expiry != (period.Period{}) {
			exercise, _ = c.Exercise(s.today, node.Expiry)
		}
		swap := c.newSwap(c.Spot(exercise), node.Tenor, c.legsOn(index, node.Tenor, s.short != nil))
		swap.exercise = exercise
		return swap
	}), projection
}
