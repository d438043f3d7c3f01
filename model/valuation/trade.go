package valuation

import (
	"errors"
	"fmt"
	"math"

	"github.com/volstream/volstream/model/period"
)

// Product is a kind of trade.
type Product string

// The products.
const (
	Swaption Product = "swaption" // European
	// Bermudan can be exercised at its expiry and at the start of each later fixed period, into the rest of the swap.
	Bermudan Product = "bermudan"
	Cap      Product = "cap"
	Floor    Product = "floor"
	CMSCap   Product = "cms_cap"
	CMSFloor Product = "cms_floor"
	// CMSSwap exchanges a swap rate for the floating rate plus the strike.
	CMSSwap Product = "cms_swap"
	// Spread is a single-look option on one swap rate less another, paid when their swaps would start.
	Spread Product = "spread"
)

// Side says which way a swaption, a spread option or a CMS swap faces.
type Side string

// The sides. A payer is a call on the rate or the spread. In a CMS swap it pays the swap rate.
const (
	Payer    Side = "payer"
	Receiver Side = "receiver"
)

// Trade is one line of a book.
type Trade struct {
	Product Product
	// Side is left empty for caps and floors.
	Side Side
	// Expiry is an option's first exercise, or the start of a cap or a CMS product, where zero means spot.
	// It may be a date.
	Expiry period.Period
	// Tenor is the length of the swap or the cap. A spread option has none.
	Tenor  period.Period
	Strike float64
	// FromATM makes Strike an offset from today's at-the-money strike. The Greeks hold the resulting strike fixed.
	FromATM bool
	// Notional is negative for a trade that was sold.
	Notional float64
	// Index is the tenor of a CMS product's swap rate, or of a spread's long one. For a cap it is as in caplet.Terms.
	Index period.Period
	// Short is the tenor of the swap rate that a spread subtracts.
	Short period.Period
	// Correlation, if not nil, is that of a spread option's copula, in place of the market's.
	Correlation *float64
	// ParYield settles a European swaption in cash, by the par-yield annuity.
	ParYield bool
}

const (
	maxStrike   = 1.0
	maxNotional = 1e15
)

func (t *Trade) check() error {
	var none period.Period
	isOption := t.Product == Swaption || t.Product == Bermudan || t.Product == Spread
	isCMS := t.Product == CMSCap || t.Product == CMSFloor || t.Product == CMSSwap
	hasSide := isOption || t.Product == CMSSwap
	switch {
	case !isOption && !isCMS && t.Product != Cap && t.Product != Floor:
		return fmt.Errorf("product %.40q is not swaption, bermudan, cap, floor, cms_cap, cms_floor, cms_swap or spread", t.Product)
	case hasSide && t.Side != Payer && t.Side != Receiver:
		return fmt.Errorf("a %s needs a side: payer or receiver", t.Product)
	case !hasSide && t.Side != "" && t.Side != t.facing():
		return fmt.Errorf("a %s cannot be a %.40s: leave its side empty, and give a sold one a negative notional", t.Product, t.Side)
	case !(math.Abs(t.Strike) <= maxStrike):
		return fmt.Errorf("the strike, %g%%, is not between -100%% and 100%%", 100*t.Strike)
	case !(math.Abs(t.Notional) <= maxNotional):
		return fmt.Errorf("the notional, %g, is not within %g of zero", t.Notional, maxNotional)
	case isOption && t.Expiry == none:
		return fmt.Errorf("a %s needs an expiry", t.Product)
	case t.Expiry != none && !t.Expiry.IsDate() && !isLength(t.Expiry):
		return fmt.Errorf("the expiry is not a date or a period of up to %d years", period.MaxYears)
	case t.ParYield && t.Product != Swaption:
		return errors.New("only a European swaption can be settled by the par-yield annuity")
	case t.Product == Spread:
		return t.checkSpread()
	case !isLength(t.Tenor):
		return fmt.Errorf("a %s needs a tenor, such as 5Y", t.Product)
	case isCMS && !isLength(t.Index):
		return fmt.Errorf("a %s needs an index: the tenor of its swap rate, such as 10Y", t.Product)
	}
	return nil
}

func (t *Trade) checkSpread() error {
	switch {
	case !isLength(t.Index) || !isLength(t.Short) || t.Index == t.Short:
		return errors.New("a spread option needs two different swap rates, such as an index of 10Y-2Y")
	case t.Tenor != period.Period{}:
		return errors.New("a spread option has one look and so no tenor: give a line for each look")
	case t.Correlation != nil && !(math.Abs(*t.Correlation) <= 1):
		return fmt.Errorf("the correlation, %g, is not between -1 and 1", *t.Correlation)
	}
	return nil
}

func isLength(p period.Period) bool { return p.Years() > 0 && p.Years() <= period.MaxYears }

// facing is Payer for a call on the rate.
func (t *Trade) facing() Side {
	switch t.Product {
	case Cap, CMSCap:
		return Payer
	case Floor, CMSFloor:
		return Receiver
	}
	return t.Side
}

func (t *Trade) strikeGiven(atm float64) float64 {
	if t.FromATM {
		return atm + t.Strike
	}
	return t.Strike
}

// ErrStarted is the error of a trade whose first exercise or first fixing has passed.
var ErrStarted = errors.New("only trades that have not started can be valued")
