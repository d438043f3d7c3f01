package curve

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/volstream/volstream/model/period"
)

// Calendar says which days are open for business. The zero value closes on weekends only.
type Calendar struct {
	name   string
	tables []holidayTable
	extra  []Date // sorted
}

// NewCalendar returns the calendar of a financial centre, or of several joined by "+", that also
// closes on the extra days.
func NewCalendar(name string, extra ...Date) (Calendar, error) {
	c := Calendar{name: strings.ToLower(name), extra: slices.Compact(slices.Sorted(slices.Values(extra)))}
	for centre := range strings.SplitSeq(c.name, "+") {
		table, ok := centres[centre]
		if !ok {
			return Calendar{}, fmt.Errorf("%.40q is not a calendar: choose from %s, or join several with +",
				centre, strings.Join(slices.Sorted(maps.Keys(centres)), ", "))
		}
		c.tables = append(c.tables, table())
	}
	return c, nil
}

// Name is what NewCalendar takes to build this calendar again.
func (c Calendar) Name() string {
	if c.name == "" {
		return "weekends"
	}
	return c.name
}

// Extra lists the days closed beside the centres' own holidays, in order.
func (c Calendar) Extra() []Date { return slices.Clone(c.extra) }

// IsBusinessDay reports whether d is open in every centre.
func (c Calendar) IsBusinessDay(d Date) bool {
	for _, table := range c.tables {
		if table.has(d) {
			return false
		}
	}
	_, closed := slices.BinarySearch(c.extra, d)
	return !closed && !isWeekend(d)
}

// Holidays lists the weekdays from one day to another, both included, that are closed.
func (c Calendar) Holidays(from, to Date) (closed []Date) {
	for d := from; d <= to; d++ {
		if !c.IsBusinessDay(d) && !isWeekend(d) {
			closed = append(closed, d)
		}
	}
	return closed
}

// seek returns the first business day from d in the direction of step.
func (c Calendar) seek(d, step Date) Date {
	for !c.IsBusinessDay(d) {
		d += step
	}
	return d
}

// Adjust applies the modified following rule: the next business day, unless that is in another month.
func (c Calendar) Adjust(d Date) Date {
	next := c.seek(d, 1)
	if next != d && monthOf(next) != monthOf(d) {
		return c.seek(d, -1)
	}
	return next
}

// adjustAfter is Adjust, except that it never rolls back as far as start.
func (c Calendar) adjustAfter(start, d Date) Date {
	if adjusted := c.Adjust(d); adjusted > start {
		return adjusted
	}
	return c.seek(d, 1)
}

// monthEnd is the last business day of d's month.
func (c Calendar) monthEnd(d Date) Date {
	year, month, _ := d.Time().Date()
	return c.seek(period.NewDate(year, month+1, 0), -1)
}

// advance counts business days from the first one on or after d.
func (c Calendar) advance(d Date, days int) Date {
	d = c.seek(d, 1)
	for range days {
		d = c.seek(d+1, 1)
	}
	return d
}
