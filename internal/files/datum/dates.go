package datum

import (
	"errors"
	"fmt"
	"time"

	"github.com/volstream/volstream/internal/files/lenient"
)

// Dates reads a column of dates, in which one such as 25/08/2024 settles how to read 05/08/2024.
// Observe them all, then Settle, then Read.
type Dates struct {
	options *Options
	order   lenient.DateOrder
	// shown is the order that some date proves; matched, those in which some date is that of --date.
	shown   lenient.DateOrder
	matched map[lenient.DateOrder]bool
	doubt   error
	// counts says how many rows have each date, for the first maxCounted dates.
	counts map[string]int

	// Rows mostly repeat the date above them.
	lastText   string
	lastMoment lenient.Moment
}

const maxCounted = 20_000

// NewDates starts a column.
func NewDates(options *Options) *Dates {
	return &Dates{options: options, order: options.DateOrder, matched: map[lenient.DateOrder]bool{}, counts: map[string]int{}}
}

// Observe takes in one date.
func (d *Dates) Observe(place Place, text string) error {
	if len(d.counts) < maxCounted {
		d.counts[text]++
	}
	if text == d.lastText && text != "" {
		return nil
	}
	d.lastText = text
	moment, err := lenient.ParseMoment(text, d.order)
	switch {
	case errors.Is(err, lenient.ErrDateOrder):
		d.observeDoubt(place, text, err)
	case err != nil:
		return place.Errorf("%w", err)
	case moment.Order != "" && d.shown != "" && moment.Order != d.shown:
		return place.Errorf("%q has its day and month the other way round from the dates above it", text)
	case moment.Order != "":
		d.shown = moment.Order
	}
	return nil
}

func (d *Dates) observeDoubt(place Place, text string, cause error) {
	if d.doubt == nil {
		d.doubt = place.Errorf("the date %w: say which with --date-order dmy or --date-order mdy", cause)
	}
	given, ok := d.options.Moment()
	for _, order := range []lenient.DateOrder{lenient.DayFirst, lenient.MonthFirst} {
		if moment, err := lenient.ParseMoment(text, order); ok && err == nil && SameDay(moment.Time, given.Time) {
			d.matched[order] = true
		}
	}
}

// SameDay reports whether two times have one date in UTC.
func SameDay(a, b time.Time) bool {
	return a.Truncate(24 * time.Hour).Equal(b.Truncate(24 * time.Hour))
}

// FarApart reports whether two times differ by so much that one may have the wrong year.
func FarApart(a, b time.Time) bool {
	const halfAYear = 183 * 24 * time.Hour
	return a.Sub(b).Abs() > halfAYear
}

// Span is that of the dates observed. Call it after Settle.
func (d *Dates) Span() (span Span) {
	for text := range d.counts {
		if moment, err := lenient.ParseMoment(text, d.order); err == nil {
			span.Add(moment.Time)
		}
	}
	return span
}

// Strays returns the dates that stand alone in their year, on a day and month that several other rows
// have in another. Call it after Settle.
func (d *Dates) Strays() map[string]bool {
	const several = 3
	strays, times := map[string]bool{}, map[string]time.Time{}
	for text := range d.counts {
		if moment, err := lenient.ParseMoment(text, d.order); err == nil {
			times[text] = moment.Time
		}
	}
	for text, at := range times {
		alone, echoed := d.counts[text] == 1 && len(d.counts) < maxCounted, 0
		for other, then := range times {
			if alone = alone && (other == text || FarApart(at, then)); !alone {
				break
			}
			if other != text && at.Month() == then.Month() && at.Day() == then.Day() {
				echoed += d.counts[other]
			}
		}
		if alone && echoed >= several {
			strays[text] = true
		}
	}
	return strays
}

// Settle decides the order of day and month. It describes the decision, if there was one to make.
func (d *Dates) Settle() (string, error) {
	d.lastText, d.order = "", d.shown
	why := ""
	if d.order == "" && len(d.matched) == 1 {
		for d.order = range d.matched {
			why = ", to agree with --date"
		}
	}
	switch d.order {
	case lenient.DayFirst:
		return "day before month" + why, nil
	case lenient.MonthFirst:
		return "month before day" + why, nil
	default:
		return "", d.doubt
	}
}

// Read reads one date.
func (d *Dates) Read(text string) (lenient.Moment, error) {
	if text != d.lastText || text == "" {
		moment, err := lenient.ParseMoment(text, d.order)
		if err != nil {
			return moment, err
		}
		d.lastText, d.lastMoment = text, moment
	}
	return d.lastMoment, nil
}

// Span is the first and the last of some times.
type Span struct{ First, Last time.Time }

// Add widens the span to hold at.
func (s *Span) Add(at time.Time) {
	if s.First.IsZero() || at.Before(s.First) {
		s.First = at
	}
	if at.After(s.Last) {
		s.Last = at
	}
}

func (s Span) String() string {
	if SameDay(s.First, s.Last) {
		return s.First.Format(time.DateOnly)
	}
	return fmt.Sprintf("%s to %s", s.First.Format(time.DateOnly), s.Last.Format(time.DateOnly))
}
