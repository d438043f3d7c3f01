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

	// Rows mostly repeat the date above them.
	lastText   string
	lastMoment lenient.Moment
}

// NewDates starts a column.
func NewDates(options *Options) *Dates {
	return &Dates{options: options, order: options.DateOrder, matched: map[lenient.DateOrder]bool{}}
}

// Observe takes in one date.
func (d *Dates) Observe(place Place, text string) error {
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
