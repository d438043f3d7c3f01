package book

import (
	"time"

	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// closedDayShare is how much vols move on a day when the market is closed, against an open one.
const closedDayShare = 0.1

// calendar turns times into a market's own business dates and ages.
type calendar struct {
	conventions curve.Conventions
	zone        *time.Location
	// roll and close are times since local midnight.
	roll, close time.Duration
}

func newCalendar(market string, conventions curve.Conventions, settings Settings) calendar {
	c := calendar{conventions: conventions, zone: tick.Zone(market)}
	if zone, err := time.LoadLocation(settings.TimeZone); err == nil && settings.TimeZone != "" {
		c.zone = zone
	}
	// Settings.Validate reports these errors.
	c.roll, _ = timeOfDay("", settings.DateRoll)
	c.close, _ = timeOfDay("", settings.Close)
	return c
}

// local is the time on the market's own wall clock, as if that were UTC.
func (c *calendar) local(at int64) int64 {
	_, offset := time.Unix(0, at).In(c.zone).Zone()
	return at + int64(offset)*int64(time.Second)
}

func (c *calendar) localDate(at int64) curve.Date { return curve.Date(c.local(at) / day) }

// businessDate is the valuation date at a time. A closed day belongs to the business day before it,
// unless the date rolls before midnight, and so has already moved on to the one after.
func (c *calendar) businessDate(at int64) curve.Date {
	date := curve.Date((c.local(at) + day - int64(c.roll)) / day)
	step := curve.Date(-1)
	if int64(c.roll) < day {
		step = 1
	}
	for !c.conventions.IsBusinessDay(date) {
		date += step
	}
	return date
}

// closing is when a business date's marks close.
func (c *calendar) closing(date curve.Date) time.Time {
	year, month, dayOfMonth := date.Time().Date()
	return time.Date(year, month, dayOfMonth, 0, int(min(c.close, c.roll).Minutes()), 0, 0, c.zone).UTC()
}

// deadline is the last moment at which something from a given time is within an age limit.
func (c *calendar) deadline(from int64, limit time.Duration) int64 {
	if limit == 0 {
		return never
	}
	start := c.local(from)
	end := start + int64(limit)
	for date := period.Date(start/day) + 1; int64(date)*day <= end; date++ {
		if !c.conventions.IsBusinessDay(date) {
			end += day
		}
	}
	return from + end - start
}

// exceeds reports whether the time between two moments is beyond an age limit.
func (c *calendar) exceeds(from, to int64, limit time.Duration) bool {
	return to-from > int64(limit) && to > c.deadline(from, limit)
}

// marketDays is the time between two moments, in days of ordinary moves.
func (c *calendar) marketDays(from, to int64) float64 {
	days := float64(to-from) / float64(day)
	if to-from <= day {
		return days
	}
	for date := c.localDate(from) + 1; date < c.localDate(to); date++ {
		if !c.conventions.IsBusinessDay(date) {
			days -= 1 - closedDayShare
		}
	}
	return days
}
