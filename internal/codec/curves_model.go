package codec

import (
	"fmt"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
)

// Forwards describes a market's curves, or with a nil set its conventions and date alone. The
// caller adds the time and sequence number.
func Forwards(market string, conventions curve.Conventions, today curve.Date, set *curve.Set) *events.Forwards {
	event := &events.Forwards{
		Kind: events.KindForwards, Market: market, Date: today.String(), Conventions: conventionsEvent(conventions),
	}
	if set != nil {
		projection, discount := set.Pillars()
		event.Projection, event.Discount = pillarsEvent(projection), pillarsEvent(discount)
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
	return curve.FromPillars(conventions, today, projection, discount)
}

// Conventions reads an event's conventions and valuation date, which it has even without a curve.
func Conventions(event *events.Forwards) (curve.Conventions, curve.Date, error) {
	today, err := curve.ParseDate(event.Date)
	if err != nil {
		return curve.Conventions{}, 0, fmt.Errorf("date: %w", err)
	}
	c := event.Conventions
	conventions, _, err := curve.Settings{
		Calendar: c.Calendar, Holidays: c.Holidays, SpotLag: &c.SpotLag, EndOfMonth: &c.EndOfMonth,
		FixedPeriod: c.FixedPeriod, FixedDayCount: c.FixedDayCount,
		FloatPeriod: c.FloatPeriod, FloatDayCount: c.FloatDayCount,
	}.Conventions(event.Market)
	if err != nil {
		return curve.Conventions{}, 0, fmt.Errorf("conventions.%w", err)
	}
	return conventions, today, nil
}

func conventionsEvent(c curve.Conventions) events.Conventions {
	event := events.Conventions{
		Calendar: c.Calendar.Name(), SpotLag: c.SpotLag, EndOfMonth: c.Fixed.EndOfMonth,
		FixedPeriod: c.Fixed.Period.String(), FixedDayCount: string(c.Fixed.DayCount),
		FloatPeriod: c.Float.Period.String(), FloatDayCount: string(c.Float.DayCount),
	}
	for _, day := range c.Calendar.Extra() {
		event.Holidays = append(event.Holidays, day.String())
	}
	return event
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
		date, err := curve.ParseDate(p.Date)
		if err != nil {
			return nil, err
		}
		out[i] = curve.Pillar{Date: date, DiscountFactor: p.DiscountFactor}
	}
	return out, nil
}
