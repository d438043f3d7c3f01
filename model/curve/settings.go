package curve

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/volstream/volstream/model/period"
)

const maxSpotLag = 10

// Settings override the conventions that a market's name implies. What is left empty stays as implied.
type Settings struct {
	// Index stands in for the market's name, for a market that is not named after its rate.
	Index    string `yaml:"index,omitempty"`
	Calendar string `yaml:"calendar,omitempty"`
	// Holidays are closed beside the calendar's own, as YYYY-MM-DD.
	Holidays         []string `yaml:"holidays,omitempty"`
	SpotLag          *int     `yaml:"spot_lag,omitempty"`
	EndOfMonth       *bool    `yaml:"end_of_month,omitempty"`
	FixedPeriod      string   `yaml:"fixed_period,omitempty"`
	FixedDayCount    string   `yaml:"fixed_day_count,omitempty"`
	FloatPeriod      string   `yaml:"float_period,omitempty"`
	FloatDayCount    string   `yaml:"float_day_count,omitempty"`
	DiscountPeriod   string   `yaml:"discount_period,omitempty"`
	DiscountDayCount string   `yaml:"discount_day_count,omitempty"`
}

// DefaultSettings overrides nothing.
func DefaultSettings() Settings { return Settings{} }

// Validate reports the first bad value, starting with its key.
func (s Settings) Validate() error {
	_, _, err := s.Conventions("")
	return err
}

// Conventions lays the settings over what the market's name implies. Known is false if neither the
// name nor the settings describe the swaps, so that they are plain annual ones. Valid settings never fail.
func (s Settings) Conventions(market string) (c Conventions, known bool, err error) {
	c, known = ConventionsFor(cmp.Or(s.Index, market))
	if s.Index != "" && !known {
		return Conventions{}, false, fmt.Errorf("index: %.40q is not known: choose from %s", s.Index, indexNames())
	}
	if c.Calendar, err = s.calendar(c.Calendar.Name()); err != nil {
		return Conventions{}, false, err
	}
	if s.SpotLag != nil {
		if c.SpotLag = *s.SpotLag; c.SpotLag < 0 || c.SpotLag > maxSpotLag {
			return Conventions{}, false, fmt.Errorf("spot_lag: %d is not between 0 and %d business days", c.SpotLag, maxSpotLag)
		}
	}
	if s.EndOfMonth != nil {
		c.Fixed.EndOfMonth, c.Float.EndOfMonth, c.Discount.EndOfMonth = *s.EndOfMonth, *s.EndOfMonth, *s.EndOfMonth
	}
	if err := cmp.Or(
		c.Fixed.override("fixed", s.FixedPeriod, s.FixedDayCount),
		c.Float.override("float", s.FloatPeriod, s.FloatDayCount),
		c.Discount.override("discount", s.DiscountPeriod, s.DiscountDayCount),
	); err != nil {
		return Conventions{}, false, err
	}
	return c, known || s.FixedPeriod != "" || s.FixedDayCount != "", nil
}

func indexNames() string {
	names := make([]string, len(indices))
	for i, x := range indices {
		names[i] = x.currency + "-" + x.names[0]
	}
	return strings.Join(names, ", ")
}

func (s Settings) calendar(implied string) (Calendar, error) {
	extra := make([]Date, len(s.Holidays))
	for i, text := range s.Holidays {
		var err error
		if extra[i], err = ParseDate(text); err != nil {
			return Calendar{}, fmt.Errorf("holidays: %w", err)
		}
	}
	calendar, err := NewCalendar(cmp.Or(s.Calendar, implied), extra...)
	if err != nil {
		return Calendar{}, fmt.Errorf("calendar: %w", err)
	}
	return calendar, nil
}

func (l *Leg) override(name, frequency, dayCount string) (err error) {
	if frequency != "" {
		if l.Period, err = parseLegPeriod(frequency); err != nil {
			return fmt.Errorf("%s_period: %w", name, err)
		}
	}
	switch count := DayCount(strings.ToUpper(dayCount)); count {
	case "":
	case Act360, Act365, Thirty360, ThirtyE360:
		l.DayCount = count
	case "ACT/365":
		l.DayCount = Act365
	default:
		return fmt.Errorf("%s_day_count: %.40q is not one of %s, %s, %s and %s", name, dayCount, Act360, Act365, Thirty360, ThirtyE360)
	}
	return nil
}

func parseLegPeriod(text string) (period.Period, error) {
	p, err := period.Parse(text)
	if err == nil && (p.Months == 0 || p.Months > 12) {
		err = fmt.Errorf("%s is not a whole number of months from 1M to 1Y", p)
	}
	return p, err
}
