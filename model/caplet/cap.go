// Package caplet prices caps and floors, and finds the smiles of their caplets from quotes.
//
// Lay a Cap out on the curves with New, and price it at a flat vol or on a Surface. Fit gives the Surface
// of SABR smiles that best fits many caps at once, and Strip the plain vols that reprice each one exactly.
// The rate is either a term rate, fixed before its period, or an overnight rate compounded over it.
//
// Unlike elsewhere in the library, a cap's prices are today's values, per unit notional.
package caplet

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/option"
	"github.com/volstream/volstream/model/period"
)

const (
	bp = 1e-4
	// maxCaplets is fifty years of monthly ones.
	maxCaplets = 600
)

// Caplet is an option on one period's rate.
type Caplet struct {
	Start, End curve.Date
	// Years run to the fixing of a term rate, or to the start of a compounded one. EndYears run to the end.
	Years, EndYears float64
	Compounded      bool
	// QuotedYears is the time over which a quoted vol applies.
	QuotedYears float64
	Forward     float64
	// Annuity is the accrual times the discount factor to the payment.
	Annuity float64
}

// Option is the caplet at a strike, as its vol is quoted.
func (c Caplet) Option(strike float64) option.European {
	return option.European{Forward: c.Forward, Strike: strike, Years: c.QuotedYears}
}

// Cap is a run of caplets. With a strike it is a cap, or the floor that has the same time value.
type Cap []Caplet

// Terms say which caplets a cap has.
type Terms struct {
	// Start and Maturity run from the spot date to the cap's two ends. Start is zero for a spot cap.
	Start, Maturity period.Period
	// Index is the length of each caplet, curve.Overnight for a compounded rate, or zero for the usual one.
	Index period.Period
}

// New lays out a cap under a market's curves and conventions.
func New(curves *curve.Set, conventions Conventions, terms Terms) (Cap, error) {
	every, compounded := conventions.Resolve(curves.Conventions(), terms.Index)
	length := terms.Maturity.Years() - terms.Start.Years()
	switch {
	case !(length > 0):
		return nil, fmt.Errorf("the maturity, %s, is not a period after the start", terms.Maturity)
	case !(length/every.Years() <= maxCaplets):
		return nil, fmt.Errorf("a cap of %s has more than %d caplets of %s", terms.Maturity, maxCaplets, every)
	}
	index := every
	if compounded {
		index = curve.Overnight()
	}
	coupons := curves.Coupons(terms.Start, terms.Maturity, every, index)
	if len(coupons) > 0 && terms.Start == (period.Period{}) && !conventions.keepsFirst(compounded) {
		coupons = coupons[1:]
	}
	if len(coupons) == 0 {
		return nil, fmt.Errorf("a cap of %s has no caplet but its first of %s, which is left out", terms.Maturity, every)
	}
	caplets := make(Cap, len(coupons))
	for i, coupon := range coupons {
		caplets[i] = conventions.caplet(curves.Today(), coupon, compounded)
	}
	return caplets, nil
}

// Annuity is the value of a rate of 1 over all the cap's periods.
func (c Cap) Annuity() (annuity float64) {
	for i := range c {
		annuity += c[i].Annuity
	}
	return annuity
}

// ATM is the strike at which the cap and the floor are worth the same.
func (c Cap) ATM() float64 {
	var leg float64
	for i := range c {
		leg += c[i].Annuity * c[i].Forward
	}
	return leg / c.Annuity()
}

// Intrinsic returns what the cap and the floor are worth with no vol. Each price is that plus the time value.
func (c Cap) Intrinsic(strike float64) (capValue, floorValue float64) {
	for i := range c {
		capValue += c[i].Annuity * max(c[i].Forward-strike, 0)
		floorValue += c[i].Annuity * max(strike-c[i].Forward, 0)
	}
	return capValue, floorValue
}

// BachelierValue is the time value at a flat normal vol.
func (c Cap) BachelierValue(strike, vol float64) (value float64) {
	for i := range c {
		value += c[i].Annuity * c[i].Option(strike).BachelierValue(vol)
	}
	return value
}

// BachelierVega is the derivative of the price in the flat normal vol, which must be positive.
func (c Cap) BachelierVega(strike, vol float64) (vega float64) {
	for i := range c {
		if c[i].QuotedYears > 0 {
			vega += c[i].Annuity * c[i].Option(strike).BachelierVega(vol)
		}
	}
	return vega
}

// BlackValue is the time value at a flat Black vol, on the forwards and the strike plus a shift.
func (c Cap) BlackValue(strike, vol, shift float64) (float64, error) {
	var value float64
	for i := range c {
		if min(c[i].Forward, strike)+shift <= 0 {
			return 0, option.ErrNotPositive
		}
		if c[i].QuotedYears > 0 {
			value += c[i].Annuity * c[i].Option(strike).Shifted(shift).BlackValue(vol)
		}
	}
	return value, nil
}

var errNoVol = errors.New("no flat vol gives the price")

// FlatVol returns the one normal vol at which the caplets together have a time value.
func (c Cap) FlatVol(strike, timeValue float64) (float64, error) {
	if !(timeValue > 0) {
		return 0, option.ErrNoTimeValue
	}
	// The last caplet alone must have a higher vol to be worth it all.
	var most float64
	if len(c) > 0 {
		last := c[len(c)-1]
		most, _ = last.Option(strike).NormalVol(timeValue / last.Annuity) // zero if it fails
	}
	const usualVol = 100 * bp
	return c.flatVolFrom(min(cmp.Or(most, usualVol), usualVol), strike, timeValue)
}

// flatVolFrom is Newton's method on logarithms, in which the value is concave and so cannot be overshot twice.
func (c Cap) flatVolFrom(vol, strike, timeValue float64) (float64, error) {
	const tolerance, maxSteps, longestStep = 1e-7, 100, 1.0
	for range maxSteps {
		value := c.BachelierValue(strike, vol)
		step := math.Log(timeValue/value) * value / (vol * c.BachelierVega(strike, vol))
		if !(value > 0) || math.IsNaN(step) {
			step = longestStep
		}
		vol *= math.Exp(min(max(step, -longestStep), longestStep))
		if math.Abs(step) < tolerance { // The next step would be about the square of this one.
			return vol, nil
		}
	}
	return 0, errNoVol
}
