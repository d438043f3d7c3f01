package curve

import (
	"time"

	"github.com/volstream/volstream/model/period"
)

const daysPerYear = 365

// Date is a calendar day. Package period parses and makes them.
type Date = period.Date

func monthOf(d Date) time.Month { return d.Time().Month() }

func isWeekend(d Date) bool {
	day := d.Time().Weekday()
	return day == time.Saturday || day == time.Sunday
}

// monthlyDay is the first of a weekday on or after a day of the month.
type monthlyDay struct {
	weekday   time.Weekday
	onOrAfter int
}

// immDay is the third Wednesday.
var immDay = monthlyDay{time.Wednesday, 15}

// in finds the day in d's month.
func (m monthlyDay) in(d Date) Date {
	const week = 7
	year, month, _ := d.Time().Date()
	from := period.NewDate(year, month, m.onOrAfter)
	return from + Date(m.weekday-from.Time().Weekday()+week)%week
}

// DayCount turns two dates into an accrual fraction.
type DayCount string

// The day counts.
const (
	Act360     DayCount = "ACT/360"
	Act365     DayCount = "ACT/365F"
	Thirty360  DayCount = "30/360" // bond basis
	ThirtyE360 DayCount = "30E/360"
)

// Fraction is the accrual from start to end, in years.
func (c DayCount) Fraction(start, end Date) float64 {
	switch c {
	case Act360:
		return float64(end-start) / 360
	case Thirty360, ThirtyE360:
		y1, m1, d1 := start.Time().Date()
		y2, m2, d2 := end.Time().Date()
		d1 = min(d1, 30)
		if d1 == 30 || c == ThirtyE360 {
			d2 = min(d2, 30)
		}
		return float64(360*(y2-y1)+30*int(m2-m1)+d2-d1) / 360
	default:
		return start.YearsTo(end)
	}
}
