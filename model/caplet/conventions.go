package caplet

import (
	"fmt"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// The values of the fields of Conventions. Usual, or none, follows the market.
const (
	Usual = "usual"

	RateTerm       = "term"
	RateCompounded = "compounded"

	FirstIncluded = "included"
	FirstOmitted  = "omitted"

	TimeDecaying = "decaying"
	TimeToEnd    = "end"
)

// Conventions say what a market's cap quotes mean. The zero value has the usual ones.
type Conventions struct {
	// Period is the length of a caplet. The usual one is 3M for a compounded rate, and otherwise that of
	// the swaps' floating leg.
	Period string `yaml:"period"`
	// Rate is term or compounded. The usual one is that of the market's swaps.
	Rate string `yaml:"rate"`
	// FirstCaplet is included in a spot cap, or omitted. It is usually omitted for a term rate, which has fixed.
	FirstCaplet string `yaml:"first_caplet"`
	// VolTime is the time over which a compounded rate's vol is quoted: decaying, the usual one, for the
	// time to the start plus a third of the period, or end for the time to the end.
	VolTime string `yaml:"vol_time"`
}

// Validate names the first key whose value cannot be used.
func (c Conventions) Validate() error {
	for _, choice := range [][4]string{
		{"rate", c.Rate, RateTerm, RateCompounded},
		{"first_caplet", c.FirstCaplet, FirstIncluded, FirstOmitted},
		{"vol_time", c.VolTime, TimeDecaying, TimeToEnd},
	} {
		if value := choice[1]; !isUsual(value) && value != choice[2] && value != choice[3] {
			return fmt.Errorf("%s: %.40q is not %s, %s or %s", choice[0], value, Usual, choice[2], choice[3])
		}
	}
	every, err := period.Parse(c.Period)
	if !isUsual(c.Period) && (err != nil || CheckIndex(every) != nil || every == curve.Overnight()) {
		return fmt.Errorf("period: %.40q is not %s or a period from 1W to 1Y", c.Period, Usual)
	}
	return nil
}

func isUsual(value string) bool { return value == "" || value == Usual }

// CheckIndex refuses a period that cannot be the Index of a cap.
func CheckIndex(index period.Period) error {
	const week = 7
	if index == curve.Overnight() || index.Days >= week && index.Years() <= 1 || index.Months > 0 && index.Months <= 12 {
		return nil
	}
	return fmt.Errorf("index %s is neither 1D, for a compounded rate, nor a period from 1W to 1Y", index)
}

// Resolve returns the length of the caplets on an index, as in Terms, and whether their rate is compounded.
func (c Conventions) Resolve(market curve.Conventions, index period.Period) (every period.Period, compounded bool) {
	usuallyCompounded := c.Rate == RateCompounded || c.Rate != RateTerm && market.Compounded
	compounded = usuallyCompounded || index == curve.Overnight()
	configured, err := period.Parse(c.Period)
	switch {
	case index != curve.Overnight() && index != period.Period{}:
		return index, compounded
	case err == nil && compounded == usuallyCompounded:
		return configured, compounded
	case compounded || market.Compounded:
		return period.Period{Months: 3}, compounded
	}
	return market.Float.Period, false
}

func (c Conventions) keepsFirst(compounded bool) bool {
	return c.FirstCaplet == FirstIncluded || compounded && c.FirstCaplet != FirstOmitted
}

func (c Conventions) caplet(today curve.Date, coupon curve.Coupon, compounded bool) Caplet {
	caplet := Caplet{
		Start: coupon.Start, End: coupon.End, Compounded: compounded,
		Years: max(today.YearsTo(coupon.Fixing), 0), EndYears: today.YearsTo(coupon.End),
		Forward: coupon.Forward, Annuity: coupon.Accrual * coupon.Discount,
	}
	caplet.QuotedYears = caplet.Years
	if compounded {
		caplet.Years = today.YearsTo(coupon.Start)
		// Lyashenko and Mercurio (2019): the vol falls linearly to nothing over the period.
		caplet.QuotedYears = caplet.Years + (caplet.EndYears-caplet.Years)/3
		if c.VolTime == TimeToEnd {
			caplet.QuotedYears = caplet.EndYears
		}
	}
	return caplet
}
