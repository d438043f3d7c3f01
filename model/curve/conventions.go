package curve

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/model/period"
)

// Overnight is one day, which stands for the overnight rate wherever an index is named by its tenor.
func Overnight() period.Period { return period.Period{Days: 1} }

// Leg is how often one side of a swap pays, and how it counts days.
type Leg struct {
	Period   period.Period // a whole number of months
	DayCount DayCount
	// EndOfMonth keeps a leg that starts on a month's last business day on such days throughout.
	EndOfMonth bool
	// PaymentLag is the number of business days from the end of a period to its payment.
	PaymentLag int
}

// ShortSwaps are the periods of the legs of swaps no longer than UpTo, where a market has other ones
// for those: Euribor's 1Y swap floats on 3M, and its longer swaps on 6M. The zero value changes nothing.
type ShortSwaps struct {
	UpTo, Fixed, Float period.Period
}

// Conventions describe a market's swaps. Get them from ConventionsFor or Settings.
type Conventions struct {
	Calendar Calendar
	// SpotLag is the number of business days from a trade or an exercise to the start of the swap.
	SpotLag      int
	Fixed, Float Leg
	Short        ShortSwaps
	// Compounded is set if the floating leg compounds an overnight rate, and not if it pays a term rate.
	Compounded bool
	// Discount is both legs of the overnight swaps whose par rates make the discount curve.
	Discount Leg
	// BasisOnFixed is set if a tenor basis is quoted as the difference between two swaps' fixed rates,
	// and not as a spread on the floating leg of the shorter index.
	BasisOnFixed bool
	// FuturesVol is the normal vol of the short rate, from which futures get their convexity adjustment.
	FuturesVol float64

	discountShort ShortSwaps
	// termFutures start on this day of their month. Overnight futures start on the IMM date.
	termFutures monthlyDay
}

// Index is the tenor of the rate that the market's swaps float on, or Overnight.
func (c Conventions) Index() period.Period {
	if c.Compounded {
		return Overnight()
	}
	return c.Float.Period
}

// forDiscounting returns the conventions of the swaps that make the discount curve.
func (c Conventions) forDiscounting() Conventions {
	c.Fixed = c.Discount
	c.Float = c.Discount
	c.Short = c.discountShort
	c.Compounded = true
	return c
}

// isShort reports whether Short applies to a swap. One of a single floating period is a caplet, and stays one.
func (c *Conventions) isShort(tenor period.Period) bool {
	return tenor.Compare(c.Short.UpTo) <= 0 && tenor != c.Float.Period
}

// legMonths are the periods of a swap's legs.
type legMonths struct{ fixed, float int }

// legsOn gives the periods of a swap that floats on an index. Where the index of short swaps has no
// curve of its own, they keep their fixed leg and float on the curve that there is.
func (c *Conventions) legsOn(index, tenor period.Period, hasShortCurve bool) legMonths {
	legs := legMonths{fixed: c.Fixed.Period.Months, float: index.Months}
	short := c.isShort(tenor)
	switch {
	case index == Overnight() && short:
		return legMonths{fixed: c.Short.Fixed.Months, float: c.Short.Float.Months}
	case index == Overnight():
		legs.float = c.Float.Period.Months
	case short && (index == c.Short.Float || !hasShortCurve):
		legs.fixed = c.Short.Fixed.Months
	case c.legsMatch():
		legs.fixed = index.Months
	}
	return legs
}

// legsMatch reports whether the fixed leg always pays as often as the floating one, as it does in Australia.
func (c *Conventions) legsMatch() bool {
	return !c.Compounded && c.Short != ShortSwaps{} && c.Short.Fixed == c.Short.Float && c.Fixed.Period == c.Float.Period
}

// IsBusinessDay reports whether the market is open on d.
func (c Conventions) IsBusinessDay(d Date) bool { return c.Calendar.IsBusinessDay(d) }

// Spot is the day on which a swap traded or exercised on d starts.
func (c Conventions) Spot(d Date) Date { return c.Calendar.advance(d, c.SpotLag) }

// Exercise returns an option's exercise date and the ACT/365F time to it. A rolling expiry always ends
// after today. A dated one moves only if the market is closed on that day, and may have passed.
func (c Conventions) Exercise(today Date, expiry period.Period) (date Date, years float64) {
	if expiry.IsDate() {
		date = c.Calendar.Adjust(expiry.Date)
	} else {
		date = c.Calendar.adjustAfter(today, today.Add(expiry))
	}
	return date, today.YearsTo(date)
}

// Rolling returns the node that is the same swaption today and has no date in it, for whatever places
// nodes by their length: 1Y if the date is the 1Y exercise date, or else a number of days. A rolling
// node is returned as it is. The error is that of an option with no time left.
func (c Conventions) Rolling(today Date, node period.Node) (period.Node, error) {
	if !node.Expiry.IsDate() {
		return node, nil
	}
	exercise, years := c.Exercise(today, node.Expiry)
	switch {
	case exercise <= today:
		return node, fmt.Errorf("expiry %s has passed: it must be after the valuation date, %s", node.Expiry, today)
	case years > period.MaxYears:
		return node, fmt.Errorf("expiry %s is more than %d years after the valuation date, %s",
			node.Expiry, period.MaxYears, today)
	}
	node.Expiry = period.Period{Months: int(math.Round(12 * years))}
	if monthly, _ := c.Exercise(today, node.Expiry); node.Expiry.Months == 0 || monthly != exercise {
		node.Expiry = period.Period{Days: int(exercise - today)}
	}
	return node, nil
}
