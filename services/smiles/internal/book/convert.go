package book

import (
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/option"
)

const (
	// maxForwardGap is how far a tick's forward may lie from the curve's before it must be in other units.
	maxForwardGap = 0.1
	// minTimeValue is the least time value, relative to the premium, that rounding leaves any digits in.
	minTimeValue = 1e-9
)

// basis is the market against which a lognormal vol or a premium becomes a normal vol. That happens
// when the quote is made, because its terms go out of date as soon as the forward moves.
type basis struct {
	set        *curve.Set
	swap       curve.Swap
	forward    float64
	hasForward bool
	// dated is the time of the curve or tick that the forward came from.
	dated int64
	// sameDay reports whether two times fall on one business date.
	sameDay func(at, other int64) bool
}

func (b *Book) newBasis(set *curve.Set, quoted int64, swap curve.Swap, given givenForward, clock int64) basis {
	if given.Time != 0 && (set == nil || given.Expires >= clock) {
		return basis{set: set, swap: swap, forward: given.Value, hasForward: true, dated: given.Time, sameDay: b.sameDay}
	}
	return basis{set: set, swap: swap, forward: swap.Forward, hasForward: set != nil, dated: quoted, sameDay: b.sameDay}
}

func (b *Book) basisOf(node *Node) basis {
	return b.newBasis(b.curves.set, b.curves.Quoted, b.swapOf(node), node.Forward, b.clock)
}

// basisOfTick is the basis that the node will have once the tick is accepted.
func (b *Book) basisOfTick(node *Node, t *tick.Quote, at int64) (basis, error) {
	set, swap, given := b.curves.set, b.swapOf(node), node.Forward
	if date := b.dateAt(at); date > b.Today() {
		// If the old points fail on the new date, the quotes wait as they do for any missing curve.
		set, _ = b.curves.bootstrap(b.conventions, date)
		swap = swapOn(set, b.conventions, date, node.Key)
	}
	if t.Forward != nil {
		if set != nil && math.Abs(*t.Forward-swap.Forward) > maxForwardGap {
			return basis{}, fmt.Errorf("forward %g is more than %g from the curve's %.5f: send decimals (1%% = 0.01)", *t.Forward, maxForwardGap, swap.Forward)
		}
		given = givenForward{Value: *t.Forward, Time: at, Expires: never}
	}
	return b.newBasis(set, b.curves.Quoted, swap, given, max(b.clock, at)), nil
}

// reconvert converts again, on a curve or forward of the time at, the quotes that should have had it:
// the result must not depend on which of the two arrived first.
func (b *Book) reconvert(node *Node, at int64) {
	if !slices.ContainsFunc(node.Entries, func(e entry) bool { return needsForward(e.Price.Type) }) {
		return
	}
	basis, atmTime := b.basisOf(node), int64(0)
	for i := range node.Entries {
		e := &node.Entries[i]
		if e.Removed || !needsForward(e.Price.Type) {
			continue
		}
		if !e.Converted || e.Time >= at || e.Provisional && b.sameDay(e.Time, at) {
			basis.convert(e)
			if e.Strike.IsATM() {
				atmTime = max(atmTime, e.Time)
			}
		}
	}
	if atmTime != 0 {
		b.settle(node, atmTime, false)
	}
}

func needsForward(t events.QuoteType) bool {
	return t == events.QuoteLognormal || t == events.QuotePremium
}

// convert sets the entry's normal vol and spread, or says why it cannot.
func (b *basis) convert(e *entry) {
	price := e.Price
	if !needsForward(price.Type) {
		e.Vol, e.Spread, e.Converted = price.Mid, price.Spread, true
		return
	}
	e.Converted, e.Trouble, e.Provisional = false, "", b.dated < e.Time && !b.sameDay(b.dated, e.Time)
	if !b.hasForward || price.Type == events.QuotePremium && b.set == nil {
		return
	}
	if e.Strike.Pair != tick.NoPair {
		e.Years = b.swap.Years
	}
	if e.Strike.Pair == tick.Collar {
		// What this is in vol depends on the level, which its strangle or the smile will give.
		e.Vol, e.Spread, e.Converted = price.Mid/b.annuity(price), 0, true
		return
	}
	strike := b.forward + e.Strike.Offset(b.forward)
	vol, err := b.normalVol(price, price.Mid, strike)
	if err == nil {
		err = tick.CheckImplied(vol)
	}
	if err != nil {
		e.Trouble = err.Error()
		return
	}
	e.Vol, e.Spread, e.Converted = vol, 0, true
	if price.Spread > 0 {
		// A bid may have no time value, and so no vol, while the mid is sound: it counts as zero.
		bid, _ := b.normalVol(price, price.Mid-price.Spread/2, strike)
		if ask, err := b.normalVol(price, price.Mid+price.Spread/2, strike); err == nil {
			e.Spread = ask - bid
		}
	}
}

// normalVol converts one value in the terms of a price. It returns zero with an error.
func (b *basis) normalVol(price tick.Price, value, strike float64) (float64, error) {
	contract := option.European{Forward: b.forward, Strike: strike, Years: b.swap.Years}
	if price.Type == events.QuoteLognormal {
		if min(b.forward, strike)+price.Shift <= 0 {
			return 0, fmt.Errorf("the forward %.5f and the strike %.5f must both be above minus the shift of %g", b.forward, strike, price.Shift)
		}
		if err := tick.CheckLognormal(value, b.forward+price.Shift); err != nil {
			return 0, err
		}
		return contract.Shifted(price.Shift).BlackToNormal(value)
	}
	annuity := b.annuity(price)
	intrinsic, options := contract.Call(0), 1.0
	switch price.Side {
	case events.SideReceiver:
		intrinsic = contract.Put(0)
	case events.SideStrangle:
		// Both options are as far out of the money as the payer at this strike.
		options = 2
	case events.SideStraddle:
		intrinsic, options = intrinsic+contract.Put(0), 2
	}
	if value-annuity*intrinsic <= minTimeValue*value {
		return 0, fmt.Errorf("%g is not above the %s's intrinsic value of %.6g at the forward %.5f", value, price.Side, annuity*intrinsic, b.forward)
	}
	return contract.NormalVol((value/annuity - intrinsic) / options)
}

// annuity is what a rate of 1 on the swap's fixed leg is worth, on the day when a premium is paid. A forward
// premium is paid when the swap starts.
func (b *basis) annuity(price tick.Price) float64 {
	atStart := b.set.Discount(b.swap.Start)
	annuity := b.swap.Annuity / atStart
	if price.ParYield {
		annuity = b.set.ParYieldAnnuity(b.swap, b.forward)
	}
	if price.PaidSpot {
		annuity *= atStart / b.set.Discount(b.set.Conventions().Spot(b.set.Today()))
	}
	return annuity
}
