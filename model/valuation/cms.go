package valuation

import (
	"fmt"

	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// cmsProduct values a cap, a floor or a swap on a swap rate. Every coupon counts, even one that fixes today.
func (d *desk) cmsProduct(trade *Trade, t *tally) error {
	start, maturity, err := d.span(trade)
	if err != nil {
		return err
	}
	coupons := func(curves *curve.Set) []curve.Coupon {
		return curves.Coupons(start, maturity, d.CMS.Period, d.CMS.Period)
	}
	leg := coupons(d.Curves)
	if len(leg) == 0 {
		return fmt.Errorf("a tenor of %s has no coupon", trade.Tenor)
	}
	rates := make([]*rate, len(leg))
	var annuity float64
	for i, coupon := range leg {
		var expected float64
		if rates[i], err = d.cmsRate(trade.Index, coupon); err == nil {
			expected, err = cmsMean([2]cms.Rate{rates[i].Rate})
		}
		if err != nil {
			return fmt.Errorf("the coupon from %s: %w", coupon.Start, err)
		}
		t.Forward += coupon.Accrual * coupon.Discount * expected
		annuity += coupon.Accrual * coupon.Discount
	}
	if trade.Product == CMSSwap {
		t.Forward -= floating(leg, 0)
	}
	t.Forward /= annuity
	t.Strike = trade.strikeGiven(t.Forward)

	pay, sign := cmsOption(trade.facing(), t.Strike), 1.0
	if trade.Product == CMSSwap {
		pay = cmsMean
		if trade.Side == Payer {
			sign = -1
		}
		t.Value -= sign * floating(leg, t.Strike)
		moves := d.scenarios.moves(func(curves *curve.Set) reading { return reading{weight: floating(coupons(curves), t.Strike)} })
		for q, move := range moves {
			t.delta[q] -= sign * move.weight
		}
	}
	for i, coupon := range leg {
		if err := t.add(sign*coupon.Accrual, pay, rates[i]); err != nil {
			return fmt.Errorf("the coupon from %s: %w", coupon.Start, err)
		}
	}
	return nil
}

// floating values a leg that pays the floating rate plus a spread.
func floating(leg []curve.Coupon, spread float64) (value float64) {
	for _, coupon := range leg {
		value += coupon.Accrual * coupon.Discount * (coupon.Forward + spread)
	}
	return value
}

// cmsRate is the swap rate of a coupon. One that fixes today is the spot swap's, and has no smile.
func (d *desk) cmsRate(tenor period.Period, coupon curve.Coupon) (*rate, error) {
	if coupon.Fixing > d.Curves.Today() {
		place, err := d.place(period.Period{Date: coupon.Fixing}, tenor)
		if err != nil {
			return nil, err
		}
		return d.swapRate(rateKey{place: place, paid: coupon.Paid})
	}
	read := func(curves *curve.Set) reading {
		return reading{weight: curves.Discount(coupon.Paid), forward: curves.Swap(period.Node{Tenor: tenor}).Forward}
	}
	r := &rate{weight: coupon.Discount, moves: d.scenarios.moves(read)}
	r.Smile.Forward = read(d.Curves).forward
	return r, nil
}

func hasFixed(r cms.Rate) bool { return r.Smile.Years == 0 }

func cmsMean(rates [2]cms.Rate) (float64, error) {
	if hasFixed(rates[0]) {
		return rates[0].Smile.Forward, nil
	}
	convexity, err := rates[0].Convexity()
	return rates[0].Smile.Forward + convexity, err
}

func cmsOption(side Side, strike float64) payoff {
	return func(rates [2]cms.Rate) (float64, error) {
		if hasFixed(rates[0]) {
			return vanilla(side, strike)(rates)
		}
		call, put, err := rates[0].Options(strike)
		if side == Payer {
			return call, err
		}
		return put, err
	}
}
