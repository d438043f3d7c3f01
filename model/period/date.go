package period

import (
	"fmt"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// Date is a calendar day, counted from 1 January 1970.
type Date int32

// DateOf returns the day of t in UTC.
func DateOf(t time.Time) Date { return NewDate(t.UTC().Date()) }

// NewDate returns a day of a month. As in time.Date, day 0 is the last day of the month before.
func NewDate(year int, month time.Month, day int) Date {
	return Date(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// ParseDate reads YYYY-MM-DD.
func ParseDate(text string) (Date, error) {
	t, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a date: write it like 2025-02-10", text)
	}
	return DateOf(t), nil
}

// Time is the start of the day in UTC.
func (d Date) Time() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

// String writes YYYY-MM-DD.
func (d Date) String() string { return d.Time().Format(time.DateOnly) }

// Add moves by a period, with no regard to holidays. A month after 31 January is the last day of
// February. A dated period leads to its own date from anywhere.
func (d Date) Add(p Period) Date {
	switch {
	case p.IsDate():
		return p.Date
	case p.Months == 0:
		return d + Date(p.Days)
	}
	year, month, day := d.Time().Date()
	month += time.Month(p.Months)
	return min(NewDate(year, month, day), NewDate(year, month+1, 0))
}

// YearsTo is the ACT/365F time from d to end, in which options and curves are measured.
func (d Date) YearsTo(end Date) float64 { return float64(end-d) / daysPerYear }
