package curve

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/volstream/volstream/model/period"
)

const (
	maxLag        = 10
	maxFuturesVol = 0.03
)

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
	// Compounded says whether the floating leg compounds an overnight rate.
	Compounded *bool `yaml:"compounded,omitempty"`
	// PaymentLag is for both legs of the market's swaps, and DiscountPaymentLag for the overnight swaps
	// of the discount curve. In an overnight market the first is the default of the second.
	PaymentLag         *int `yaml:"payment_lag,omitempty"`
	DiscountPaymentLag *int `yaml:"discount_payment_lag,omitempty"`
	// ShortTenor is the longest swap whose legs have the two periods that follow, or "none".
	ShortTenor       string `yaml:"short_tenor,omitempty"`
	ShortFixedPeriod string `yaml:"short_fixed_period,omitempty"`
	ShortFloatPeriod string `yaml:"short_float_period,omitempty"`
	// BasisOnFixed and FuturesVol are as in Conventions.
	BasisOnFixed *bool    `yaml:"basis_on_fixed,omitempty"`
	FuturesVol   *float64 `yaml:"futures_vol,omitempty"`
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
	c.Calendar, err = s.calendar(c.Calendar.Name())
	if err != nil {
		return Conventions{}, false, err
	}
	if s.EndOfMonth != nil {
		for _, leg := range []*Leg{&c.Fixed, &c.Float, &c.Discount} {
			leg.EndOfMonth = *s.EndOfMonth
		}
	}
	c.Compounded = *cmp.Or(s.Compounded, &c.Compounded)
	c.BasisOnFixed = *cmp.Or(s.BasisOnFixed, &c.BasisOnFixed)
	c.FuturesVol = *cmp.Or(s.FuturesVol, &c.FuturesVol)
	if !(0 <= c.FuturesVol && c.FuturesVol <= maxFuturesVol) {
		return Conventions{}, false, fmt.Errorf("futures_vol: %g is not between 0 and %g: write 80 bp as 0.008",
			c.FuturesVol, maxFuturesVol)
	}
	if err := cmp.Or(s.overrideLags(&c), s.overrideLegs(&c), s.overrideShort(&c)); err != nil {
		return Conventions{}, false, err
	}
	return c, known || s.FixedPeriod != "" || s.FixedDayCount != "", nil
}

func (s Settings) overrideLags(c *Conventions) error {
	discountLag := s.DiscountPaymentLag
	if c.Compounded {
		discountLag = cmp.Or(discountLag, s.PaymentLag)
	}
	return cmp.Or(
		overrideLag(&c.SpotLag, "spot_lag", s.SpotLag),
		overrideLag(&c.Fixed.PaymentLag, "payment_lag", s.PaymentLag),
		overrideLag(&c.Float.PaymentLag, "payment_lag", s.PaymentLag),
		overrideLag(&c.Discount.PaymentLag, "discount_payment_lag", discountLag),
	)
}

func overrideLag(lag *int, key string, days *int) error {
	*lag = *cmp.Or(days, lag)
	if *lag < 0 || *lag > maxLag {
		return fmt.Errorf("%s: %d is not between 0 and %d business days", key, *lag, maxLag)
	}
	return nil
}

// overrideLegs takes a period that is given to hold for swaps of every length.
func (s Settings) overrideLegs(c *Conventions) error {
	implied := *c
	err := cmp.Or(
		c.Fixed.override("fixed", s.FixedPeriod, s.FixedDayCount),
		c.Float.override("float", s.FloatPeriod, s.FloatDayCount),
		c.Discount.override("discount", s.DiscountPeriod, s.DiscountDayCount),
	)
	if c.Fixed.Period != implied.Fixed.Period || c.Float.Period != implied.Float.Period {
		c.Short = ShortSwaps{}
	}
	if c.Discount.Period != implied.Discount.Period {
		c.discountShort = ShortSwaps{}
	}
	return err
}

func (s Settings) overrideShort(c *Conventions) error {
	switch {
	case s.ShortTenor == "none":
		c.Short = ShortSwaps{}
		return nil
	case s.ShortTenor != "":
		upTo, err := period.Parse(s.ShortTenor)
		if err != nil {
			return fmt.Errorf("short_tenor: %w", err)
		}
		c.Short = ShortSwaps{
			UpTo: upTo, Fixed: cmp.Or(c.Short.Fixed, c.Fixed.Period), Float: cmp.Or(c.Short.Float, c.Float.Period),
		}
	case s.ShortFixedPeriod+s.ShortFloatPeriod != "":
		return errors.New("short_tenor: it must be given with short_fixed_period or short_float_period")
	}
	return cmp.Or(
		overridePeriod(&c.Short.Fixed, "short_fixed", s.ShortFixedPeriod),
		overridePeriod(&c.Short.Float, "short_float", s.ShortFloatPeriod),
	)
}

func overridePeriod(p *period.Period, leg, text string) error {
	if text == "" {
		return nil
	}
	parsed, err := parseLegPeriod(text)
	if err != nil {
		return fmt.Errorf("%s_period: %w", leg, err)
	}
	*p = parsed
	return nil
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
		extra[i], err = period.ParseDate(text)
		if err != nil {
			return Calendar{}, fmt.Errorf("holidays: %w", err)
		}
	}
	calendar, err := NewCalendar(cmp.Or(s.Calendar, implied), extra...)
	if err != nil {
		return Calendar{}, fmt.Errorf("calendar: %w", err)
	}
	return calendar, nil
}

func (l *Leg) override(name, frequency, dayCount string) error {
	if err := overridePeriod(&l.Period, name, frequency); err != nil {
		return err
	}
	switch count := DayCount(strings.ToUpper(dayCount)); count {
	case "":
	case Act360, Act365, Thirty360, ThirtyE360:
		l.DayCount = count
	case "ACT/365":
		l.DayCount = Act365
	default:
		return fmt.Errorf("%s_day_count: %.40q is not one of %s, %s, %s and %s",
			name, dayCount, Act360, Act365, Thirty360, ThirtyE360)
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
