package curve

import (
	"fmt"
	"time"

	"github.com/volstream/volstream/model/period"
)

const (
	secondsPerDay = 24 * 60 * 60
	daysPerYear   = 365
)

// Date is a calendar day, counted from 1 January 1970.
type Date int32

// DateOf returns the day of t in UTC.
func DateOf(t time.Time) Date { return civil(t.UTC().Date()) }

// ParseDate reads YYYY-MM-DD.
func ParseDate(text string) (Date, error) {
	t, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a date: write it like 2025-02-10", text)
	}
	return DateOf(t), nil
}

func civil(year int, month time.Month, day int) Date {
	return Date(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// Time is the start of the day in UTC.
func (d Date) Time() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

// String writes YYYY-MM-DD.
func (d Date) String() string { return d.Time().Format(time.DateOnly) }

// Add moves by a period, with no regard to holidays. A month after 31 January is the last day of February.
func (d Date) Add(p period.Period) Date {
	if p.Months == 0 {
		return d + Date(p.Days)
	}
	year, month, day := d.Time().Date()
	month += time.Month(p.Months)
	return min(civil(year, month, day), civil(year, month+1, 0))
}

// YearsTo is the ACT/365F time from d to end, in which options and curves are measured.
func (d Date) YearsTo(end Date) float64 { return float64(end-d) / daysPerYear }

func (d Date) month() time.Month { return d.Time().Month() }

func (d Date) isWeekend() bool {
	day := d.Time().Weekday()
	return day == time.Saturday || day == time.Sunday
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
