package curve

import (
	"cmp"
	"math"

	"github.com/volstream/volstream/model/period"
)

// instrument is a point with its dates.
type instrument struct {
	*Point
	// order is the point's place among its curve's quotes.
	order int
	// dates is nil for a zero rate or a discount factor, which starts today.
	dates              *schedule
	start, end, pillar Date
	// A basis swap has another curve, and its own leg may be the side that pays the spread.
	other      *draft
	paysSpread bool
}

// layout is all that decides the dates of a curve's instruments.
type layout struct {
	conventions   fingerprint
	index         period.Period
	today         Date
	discounting   bool
	hasShortCurve bool
}

type instrumentKey struct {
	layout
	tenor period.Period
	terms Terms
}

var instruments scheduleCache[instrumentKey]

// datesOf returns the dates of a quote, or nil if they have begun to pass.
func (d *draft) datesOf(p *Point) *schedule {
	return instruments.get(instrumentKey{d.layout, p.Tenor, p.Terms}, func() *schedule { return d.layOut(p) })
}

func (d *draft) layOut(p *Point) *schedule {
	c, spot := d.conventions, d.conventions.Spot(d.today)
	night := func(from Date) *schedule { return c.newPeriod(from, c.Calendar.advance(from, 1)) }
	switch p.Instrument {
	case OvernightDeposit:
		return night(c.Calendar.advance(d.today, 0))
	case TomNextDeposit:
		return night(c.Calendar.advance(d.today, 1))
	case SpotNextDeposit:
		return night(spot)
	case Future:
		return d.layOutFuture(p, spot)
	}
	start, tenor := d.startAndTenor(p, spot)
	switch {
	case d.hasBegun(start, spot) || start.Add(tenor) <= start:
		return nil
	case p.Instrument == Deposit || p.Instrument == FRA:
		return c.newPeriod(start, c.endOf(start, tenor, c.Float))
	}
	// The date of a whole number of months may have been moved off a holiday, which is no reason for a stub.
	whole := months(int(math.Round(12 * start.YearsTo(tenor.Date))))
	if tenor.IsDate() && whole.Months > 0 && c.endOf(start, whole, c.Fixed) == tenor.Date {
		tenor = whole
	}
	return c.newSwap(start, tenor, c.legsOn(d.index, tenor, d.hasShortCurve))
}

// hasBegun reports whether a rate that accrues from start is known already, in part or in whole. A
// term rate is fixed a spot lag ahead.
func (d *draft) hasBegun(start, spot Date) bool {
	return start < d.today || start < spot && d.index != Overnight()
}

func (d *draft) startAndTenor(p *Point, spot Date) (Date, period.Period) {
	c := d.conventions
	switch {
	case p.Start.IsDate():
		return c.Calendar.Adjust(p.Start.Date), p.Tenor
	case p.Start != period.Period{}:
		return c.endOf(spot, p.Start, c.Float), p.Tenor
	case p.Instrument != FRA:
		return spot, p.Tenor
	}
	length := cmp.Or(d.index.Months, quarter)
	switch {
	case p.Tenor.Months > length:
		return c.endOf(spot, months(p.Tenor.Months-length), c.Float), months(length)
	case p.Tenor.Months > 0:
		return spot, p.Tenor
	}
	end := spot.Add(p.Tenor)
	return c.Calendar.Adjust(end.Add(months(-length))), period.Period{Date: end}
}

// quarter is the usual length of a future, in months.
const quarter = 3

func (d *draft) layOutFuture(p *Point, spot Date) *schedule {
	c := d.conventions
	start, end := d.futureDates(p, spot)
	if d.hasBegun(start, spot) || end <= start {
		return nil
	}
	if d.index == Overnight() && start.Time().Day() == 1 && end == start.Add(months(1)) {
		return c.newAverage(start, end)
	}
	return c.newPeriod(start, end)
}

// futureDates follows the exchanges. A term contract is a deposit from its day of the month. An overnight
// one runs from one IMM date to another, or over a calendar month.
func (d *draft) futureDates(p *Point, spot Date) (start, end Date) {
	c, compounded := d.conventions, d.index == Overnight()
	start, tenor := spot.Add(p.Start), p.Tenor
	switch {
	case p.Start == period.Period{}:
		end = spot.Add(tenor)
		start = end.Add(months(-quarter))
		if end == immDay.in(end) {
			return immDay.in(start), end
		}
		return c.Calendar.Adjust(start), end
	case !p.ContractMonth:
	case !compounded:
		start = c.Calendar.seek(cmp.Or(c.termFutures, immDay).in(start), 1)
	case tenor == months(1):
		start -= Date(start.Time().Day() - 1)
	default:
		start = immDay.in(start)
	}
	end = start.Add(tenor)
	switch {
	case tenor.IsDate() || compounded && start.Time().Day() == 1:
		return start, end
	case compounded && tenor.Months > 0 && start == immDay.in(start):
		return start, immDay.in(end)
	}
	return start, c.Calendar.adjustAfter(start, end)
}

// forwardOfFuture takes the convexity out of a future's rate. In the Ho-Lee model a contract that accrues
// from s for a time d has 1 + accrual*rate = (1 + accrual*forward) exp(g), where
//
//	g = vol² d (s²/2 + s d)          on a term rate (Hull-White with no mean reversion)
//	g = vol² d (s²/2 + s d + d²/3)   on a compounded overnight rate
//
// and an averaged contract's rate exceeds the forward by vol² d (s²/2 + s d/2 + d²/6) / accrual.
func (d *draft) forwardOfFuture(future *instrument) float64 {
	if future.Convexity != nil {
		return future.Value - *future.Convexity
	}
	wait, length := d.today.YearsTo(future.start), future.start.YearsTo(future.end)
	variance, accrual := d.conventions.FuturesVol*d.conventions.FuturesVol*length, future.dates.fixed.accruals[0]
	if future.dates.averaged {
		return future.Value - variance*(wait*wait/2+wait*length/2+length*length/6)/accrual
	}
	g := variance * (wait*wait/2 + wait*length)
	if d.index == Overnight() {
		g += variance * length * length / 3
	}
	return future.Value + (future.Value+1/accrual)*math.Expm1(-g)
}
