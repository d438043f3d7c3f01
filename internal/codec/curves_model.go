package codec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Forwards describes a market's curves, or with a nil set its conventions and date alone. The
// caller adds the time and sequence number.
func Forwards(market string, conventions curve.Conventions, today curve.Date, set *curve.Set) *events.Forwards {
	event := &events.Forwards{
		Kind: events.KindForwards, Market: market, Date: today.String(), Conventions: conventionsEvent(conventions, today),
	}
	if set != nil {
		projection, discount := set.Pillars()
		event.Projection, event.Discount = pillarsEvent(projection), pillarsEvent(discount)
		for _, further := range set.FurtherPillars() {
			event.Indices = append(event.Indices, events.IndexCurve{Index: further.Index.String(), Pillars: pillarsEvent(further.Pillars)})
		}
		event.LeftOut = set.LeftOut()
		event.Caveats = set.Caveats()
	}
	return event
}

// Curves rebuilds the curves of an event, which give the publisher's forwards to the last bit.
// The set is nil, with no error, while the market has no curve.
func Curves(event *events.Forwards) (*curve.Set, error) {
	conventions, today, err := Conventions(event)
	if err != nil || len(event.Projection)+len(event.Discount) == 0 {
		return nil, err
	}
	projection, err := pillars(event.Projection)
	if err != nil {
		return nil, fmt.Errorf("projection curve: %w", err)
	}
	discount, err := pillars(event.Discount)
	if err != nil {
		return nil, fmt.Errorf("discount curve: %w", err)
	}
	further := make([]curve.IndexPillars, len(event.Indices))
	for i, c := range event.Indices {
		index, indexErr := period.Parse(c.Index)
		points, pointsErr := pillars(c.Pillars)
		if err := cmp.Or(indexErr, pointsErr); err != nil {
			return nil, fmt.Errorf("projection curve of index %.20q: %w", c.Index, err)
		}
		further[i] = curve.IndexPillars{Index: index, Pillars: points}
	}
	return curve.FromPillars(conventions, today, projection, discount, further...)
}

// Conventions reads an event's conventions and valuation date, which it has even without a curve.
func Conventions(event *events.Forwards) (curve.Conventions, curve.Date, error) {
	today, err := period.ParseDate(event.Date)
	if err != nil {
		return curve.Conventions{}, 0, fmt.Errorf("date: %w", err)
	}
	c := event.Conventions
	if c.Centres != "" {
		c.Calendar, c.Holidays = c.Centres, c.ExtraHolidays
	}
	conventions, _, err := curve.Settings{
		Calendar: c.Calendar, Holidays: c.Holidays, SpotLag: &c.SpotLag, EndOfMonth: &c.EndOfMonth,
		FixedPeriod: c.FixedPeriod, FixedDayCount: c.FixedDayCount,
		FloatPeriod: c.FloatPeriod, FloatDayCount: c.FloatDayCount,
		Compounded: &c.Compounded, PaymentLag: &c.PaymentLag, ShortTenor: cmp.Or(c.ShortTenor, "none"),
		ShortFixedPeriod: c.ShortFixedPeriod, ShortFloatPeriod: c.ShortFloatPeriod,
	}.Conventions(event.Market)
	if err != nil {
		return curve.Conventions{}, 0, fmt.Errorf("conventions.%w", err)
	}
	return conventions, today, nil
}

func conventionsEvent(c curve.Conventions, today curve.Date) events.Conventions {
	event := events.Conventions{
		Calendar: c.Calendar.Name(), SpotLag: c.SpotLag, EndOfMonth: c.Fixed.EndOfMonth,
		FixedPeriod: c.Fixed.Period.String(), FixedDayCount: string(c.Fixed.DayCount),
		FloatPeriod: c.Float.Period.String(), FloatDayCount: string(c.Float.DayCount),
		Compounded: c.Compounded, PaymentLag: c.Float.PaymentLag, Holidays: datesEvent(c.Calendar.Extra()),
	}
	if c.Short != (curve.ShortSwaps{}) {
		event.ShortTenor = c.Short.UpTo.String()
		event.ShortFixedPeriod = c.Short.Fixed.String()
		event.ShortFloatPeriod = c.Short.Float.String()
	}
	isNew := func(centre string) bool { return !slices.Contains(firstCentres, centre) }
	if slices.ContainsFunc(strings.Split(event.Calendar, "+"), isNew) {
		event.Centres, event.ExtraHolidays = event.Calendar, event.Holidays
		event.Calendar, event.Holidays = "weekends", allHolidays(c.Calendar, today.Time().Year())
	}
	return event
}

// firstCentres are the calendars that every release of the client knows. It refuses any other name.
var firstCentres = strings.Fields("weekends target london zurich new-york us-government-bond tokyo")

// holidayLists holds the results of allHolidays, which every curve tick needs.
var holidayLists sync.Map

// allHolidays lists a calendar's closed weekdays for as long as a swaption's swap can be expected to run.
func allHolidays(calendar curve.Calendar, year int) []string {
	key := fmt.Sprint(calendar.Name(), calendar.Extra(), year)
	list, found := holidayLists.Load(key)
	if !found {
		from, to := period.NewDate(year, time.January, 1), period.NewDate(year+period.MaxYears, time.December, 31)
		list, _ = holidayLists.LoadOrStore(key, datesEvent(calendar.Holidays(from, to)))
	}
	return slices.Clip(list.([]string))
}

func datesEvent(dates []curve.Date) (texts []string) {
	for _, date := range dates {
		texts = append(texts, date.String())
	}
	return texts
}

func pillarsEvent(in []curve.Pillar) []events.Pillar {
	if len(in) == 0 {
		return nil
	}
	out := make([]events.Pillar, len(in))
	for i, p := range in {
		out[i] = events.Pillar{Date: p.Date.String(), DiscountFactor: p.DiscountFactor}
	}
	return out
}

func pillars(in []events.Pillar) ([]curve.Pillar, error) {
	out := make([]curve.Pillar, len(in))
	for i, p := range in {
		date, err := period.ParseDate(p.Date)
		if err != nil {
			return nil, err
		}
		out[i] = curve.Pillar{Date: date, DiscountFactor: p.DiscountFactor}
	}
	return out, nil
}
