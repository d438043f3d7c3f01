package cms

import (
	"fmt"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Swap exchanges a swap rate for the floating rate plus a spread. Each coupon is fixed at the start of its
// period, and paid with the floating one.
type Swap struct {
	Tenor period.Period
	// Coupons are the floating leg's.
	Coupons  []curve.Coupon
	curves   *curve.Set
	settings Settings
}

// NewSwap lays out a CMS swap between two periods after the spot date. start is zero for a spot swap.
func NewSwap(curves *curve.Set, settings Settings, tenor, start, maturity period.Period) (Swap, error) {
	coupons := curves.Coupons(start, maturity, settings.Period, settings.Period)
	if len(coupons) == 0 || !(tenor.Years() > 0) {
		return Swap{}, fmt.Errorf("a swap of the %s rate that ends in %s has no coupon", tenor, maturity)
	}
	return Swap{Tenor: tenor, Coupons: coupons, curves: curves, settings: settings}, nil
}

// Rate returns the swap rate of a coupon that has yet to fix.
func (s Swap) Rate(surface *cube.Cube, coupon curve.Coupon) (Rate, error) {
	return NewRate(s.curves, surface, s.settings, s.node(coupon), coupon.Paid)
}

func (s Swap) node(coupon curve.Coupon) period.Node {
	return period.Node{Expiry: period.Period{Date: coupon.Fixing}, Tenor: s.Tenor}
}

// Expected is a coupon's CMS rate. One that fixes today has the spot swap's rate.
func (s Swap) Expected(surface *cube.Cube, coupon curve.Coupon) (float64, error) {
	if coupon.Fixing <= s.curves.Today() {
		return s.curves.Swap(period.Node{Tenor: s.Tenor}).Forward, nil
	}
	rate, err := s.Rate(surface, coupon)
	if err != nil {
		return 0, err
	}
	convexity, err := rate.Convexity()
	return rate.Smile.Forward + convexity, err
}

// FairSpread is the spread over the floating rate at which the swap is worth nothing: its market quote.
func (s Swap) FairSpread(surface *cube.Cube) (float64, error) {
	return s.spreadOf(func(coupon curve.Coupon) (float64, error) { return s.Expected(surface, coupon) })
}

func (s Swap) spreadOf(expected func(curve.Coupon) (float64, error)) (float64, error) {
	var value, annuity float64
	for _, coupon := range s.Coupons {
		rate, err := expected(coupon)
		if err != nil {
			return 0, err
		}
		value += coupon.Accrual * coupon.Discount * (rate - coupon.Forward)
		annuity += coupon.Accrual * coupon.Discount
	}
	return value / annuity, nil
}
