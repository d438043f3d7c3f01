package tick

import (
	"errors"
	"fmt"

	"github.com/volstream/volstream/events"
)

// Price is a quote in its own terms.
type Price struct {
	Type events.QuoteType
	// Mid is the value, or the one side that a bound has.
	Mid float64
	// Spread is ask less bid, and zero for a mid alone.
	Spread float64
	Shift  float64
	Side   events.Side
	// PaidSpot and ParYield are the terms of a premium that is not paid forward, or not for a physical swap.
	PaidSpot, ParYield bool
}

func checkPrice(t *events.QuoteTick, q *events.Quote, side events.Side, pair Pair) (Price, error) {
	price := Price{Type: t.Type}
	var unit scale
	var err error
	switch t.Type {
	case events.QuoteNormal:
		unit = normalVol
	case events.QuoteNormalSpread:
		unit = normalSpread
	case events.QuoteLognormal:
		unit, price.Shift, err = lognormalVol, t.Shift, shift.check(t.Shift)
		if pair != NoPair {
			err = fmt.Errorf("a %s must be a premium or a normal vol: send lognormal vols strike by strike", side)
		}
	case events.QuotePremium:
		unit, err = premium, price.setPremiumTerms(t, side, pair)
	default:
		err = fmt.Errorf("type must be normal, lognormal, normal_spread or premium, not %.20q", t.Type)
	}
	if err != nil {
		return price, err
	}
	switch {
	case pair == Collar && t.Type == events.QuotePremium:
		unit = collarPremium
	case pair == Collar:
		// A difference of two vols is the same over the ATM as outright.
		unit, price.Type = collarVol, events.QuoteNormal
	}
	err = price.setValue(unit, q)
	return price, err
}

func (p *Price) setPremiumTerms(t *events.QuoteTick, side events.Side, pair Pair) error {
	if pair == NoPair && side != events.SidePayer && side != events.SideReceiver && side != events.SideStraddle {
		return fmt.Errorf("a premium needs a side of payer, receiver, straddle, strangle or collar, not %.20q", side)
	}
	p.Side = side
	p.PaidSpot = t.PremiumPaid == events.PaidSpot
	p.ParYield = t.Settlement == events.SettleCashIRR
	return nil
}

func (p *Price) setValue(unit scale, q *events.Quote) error {
	for _, value := range [...]*float64{q.Mid, q.Bid, q.Ask} {
		if value != nil {
			if err := unit.check(*value); err != nil {
				return err
			}
		}
	}
	switch {
	case q.Bid != nil && q.Ask != nil:
		return p.setTwoSided(*q.Bid, *q.Ask, q.Mid)
	case q.Mid != nil:
		p.Mid = *q.Mid
	case q.Bid != nil:
		p.Mid = *q.Bid
	case q.Ask != nil:
		p.Mid = *q.Ask
	default:
		return errors.New("a quote needs a mid, a bid or an ask")
	}
	return nil
}

func (p *Price) setTwoSided(bid, ask float64, mid *float64) error {
	p.Mid, p.Spread = (bid+ask)/2, ask-bid
	switch {
	case bid > ask:
		return fmt.Errorf("bid %s is above ask %s: the quote is crossed", plain(bid), plain(ask))
	case mid == nil:
	case *mid < bid || *mid > ask:
		return fmt.Errorf("mid %s is not between bid %s and ask %s", plain(*mid), plain(bid), plain(ask))
	default:
		p.Mid = *mid
	}
	return nil
}
