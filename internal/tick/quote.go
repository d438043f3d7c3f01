package tick

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// Quote is a checked quote tick.
type Quote struct {
	Node       period.Node
	Time       time.Time
	ID, Source string
	Forward    *float64
	Replace    bool
	// Trade is set for a print, which is not a standing quote.
	Trade bool
	// KeepsATM is set for skews, whose Replace must not drop the ATM that they are quoted over.
	KeepsATM bool
	// Updates are sorted by strike, one for each.
	Updates []Update
}

// Update sets or withdraws the quote on one strike.
type Update struct {
	Strike Strike
	Price  Price
	Remove bool
}

// Strike is an offset from the forward, or an absolute strike. The zero value is ATM.
type Strike struct {
	Level    float64
	Absolute bool
}

// strikeGrid makes one strike of those that differ by a feed's rounding.
const strikeGrid = 1e10

// Compare puts offsets before absolute strikes, each in rising order.
func (s Strike) Compare(t Strike) int {
	switch {
	case s.Absolute == t.Absolute:
		return cmp.Compare(s.Level, t.Level)
	case s.Absolute:
		return 1
	default:
		return -1
	}
}

// IsATM reports whether the strike is the offset 0.
func (s Strike) IsATM() bool { return s == Strike{} }

// Offset is the strike less the forward.
func (s Strike) Offset(forward float64) float64 {
	if s.Absolute {
		return s.Level - forward
	}
	return s.Level
}

func (s Strike) String() string {
	if s.Absolute {
		return "strike " + plain(s.Level)
	}
	return "offset " + plain(s.Level)
}

// Price is a quote in its own terms.
type Price struct {
	Type events.QuoteType
	Mid  float64
	// Spread is ask less bid, and zero for a mid alone.
	Spread float64
	Shift  float64
	Side   events.Side
	// PaidSpot and ParYield are the terms of a premium that is not paid forward, or not for a physical swap.
	PaidSpot, ParYield bool
}

func checkQuote(subject string, t *events.QuoteTick, arrived time.Time) (*Quote, error) {
	node, err := quoteNode(subject, t)
	if err != nil {
		return nil, err
	}
	if err := checkQuoteHeader(t, arrived); err != nil {
		return nil, err
	}
	if node.Expiry.IsDate() && !t.Trade {
		return nil, errors.New("only a trade may have a date as its expiry")
	}
	quote := &Quote{
		Node: node, Time: t.Time, ID: t.ID, Source: t.Source, Forward: t.Forward, Replace: t.Replace, Trade: t.Trade,
		KeepsATM: t.Type == events.QuoteNormalSpread, Updates: make([]Update, 0, len(t.Quotes)),
	}
	for i := range t.Quotes {
		update, err := checkUpdate(t, &t.Quotes[i])
		if err != nil {
			if len(t.Quotes) > 1 {
				err = fmt.Errorf("%w, in quote %d of %d", err, i+1, len(t.Quotes))
			}
			return nil, err
		}
		// Brokers' skew runs show a zero at the money, which says nothing.
		if update.Price.Type != events.QuoteNormalSpread || !update.Strike.IsATM() {
			quote.Updates = append(quote.Updates, update)
		}
	}
	slices.SortFunc(quote.Updates, func(a, b Update) int { return a.Strike.Compare(b.Strike) })
	quote.Updates = slices.Compact(quote.Updates)
	for i := 1; i < len(quote.Updates); i++ {
		if at := quote.Updates[i].Strike; at == quote.Updates[i-1].Strike {
			return nil, fmt.Errorf("%s is quoted twice, with different values", at)
		}
	}
	return quote, nil
}

func quoteNode(subject string, t *events.QuoteTick) (period.Node, error) {
	rest, isQuote := strings.CutPrefix(subject, "vol.quote.")
	market, rest, _ := strings.Cut(rest, ".")
	expiry, tenor, whole := strings.Cut(rest, ".")
	if !isQuote || !whole || strings.Contains(tenor, ".") {
		return period.Node{}, fmt.Errorf("a quote belongs on the subject vol.quote.<market>.<expiry>.<tenor>, not %.200s", subject)
	}
	if err := checkMarket(market, t.Market); err != nil {
		return period.Node{}, err
	}
	node, err := period.ParseNode(cmp.Or(t.Expiry, expiry), cmp.Or(t.Tenor, tenor))
	if err != nil || t.Expiry == expiry && t.Tenor == tenor {
		return node, err
	}
	inSubject, err := period.ParseNode(expiry, tenor)
	if err != nil {
		return node, fmt.Errorf("the subject's %w", err)
	}
	if inSubject != node {
		return node, fmt.Errorf("the subject says expiry %s and tenor %s but the body says %s and %s",
			inSubject.Expiry, inSubject.Tenor, node.Expiry, node.Tenor)
	}
	return node, nil
}

var settlements = []events.Settlement{"", events.SettlePhysical, events.SettleCashPrice, events.SettleCashIRR}

func checkQuoteHeader(t *events.QuoteTick, arrived time.Time) error {
	switch {
	case t.PremiumPaid != "" && t.PremiumPaid != events.PaidForward && t.PremiumPaid != events.PaidSpot:
		return fmt.Errorf("premium_paid must be forward or spot, not %.20q", t.PremiumPaid)
	case !slices.Contains(settlements, t.Settlement):
		return fmt.Errorf("settlement must be physical, cash_price or cash_irr, not %.20q", t.Settlement)
	case len(t.ID) > MaxLabel:
		return fmt.Errorf("id has %d bytes, above the limit of %d", len(t.ID), MaxLabel)
	case len(t.Source) > MaxLabel:
		return fmt.Errorf("source has %d bytes, above the limit of %d", len(t.Source), MaxLabel)
	case len(t.Quotes) > MaxStrikes:
		return fmt.Errorf("the tick has %d strikes, above the limit of %d", len(t.Quotes), MaxStrikes)
	case len(t.Quotes) == 0 && !t.Replace && t.Forward == nil:
		return errors.New("quotes is missing or empty")
	}
	if t.Forward != nil {
		if err := forward.check(*t.Forward); err != nil {
			return err
		}
	}
	return checkTime(t.Time, arrived)
}

func checkUpdate(t *events.QuoteTick, q *events.Quote) (Update, error) {
	var update Update
	var err error
	switch {
	case q.Width != nil || cmp.Or(q.Side, t.Side) == events.SideStrangle || cmp.Or(q.Side, t.Side) == events.SideCollar:
		err = errors.New("strangles and collars are not supported")
	case q.Offset != nil && q.Strike != nil:
		err = errors.New("a quote has both offset and strike: send one")
	case q.Offset != nil:
		update.Strike, err = Strike{Level: *q.Offset}, offset.check(*q.Offset)
	case q.Strike != nil:
		update.Strike, err = Strike{Level: *q.Strike, Absolute: true}, strike.check(*q.Strike)
	default:
		err = errors.New("a quote has neither offset nor strike (ATM is offset 0)")
	}
	if err != nil {
		return update, err
	}
	// Adding zero turns a negative zero into the positive one.
	update.Strike.Level = math.Round(update.Strike.Level*strikeGrid)/strikeGrid + 0
	if q.Remove {
		update.Remove = true
		return update, nil
	}
	if update.Price, err = checkPrice(t, q); err != nil {
		return update, err
	}
	if t.Type == events.QuoteNormalSpread && update.Strike.IsATM() && update.Price.Mid != 0 {
		return update, fmt.Errorf(`a normal_spread at offset 0 must be 0, not %s: send the ATM vol as type "normal"`, plain(update.Price.Mid))
	}
	return update, nil
}

func checkPrice(t *events.QuoteTick, q *events.Quote) (Price, error) {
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
	case events.QuotePremium:
		unit, price.Side = premium, cmp.Or(q.Side, t.Side)
		price.PaidSpot = t.PremiumPaid == events.PaidSpot
		price.ParYield = t.Settlement == events.SettleCashIRR
		if s := price.Side; s != events.SidePayer && s != events.SideReceiver && s != events.SideStraddle {
			err = fmt.Errorf("a premium needs a side of payer, receiver or straddle, not %.20q", s)
		}
	default:
		err = fmt.Errorf("type must be normal, lognormal, normal_spread or premium, not %.20q", t.Type)
	}
	if err == nil {
		price.Mid, price.Spread, err = midAndSpread(unit, q)
	}
	return price, err
}

func midAndSpread(unit scale, q *events.Quote) (mid, spread float64, err error) {
	for _, value := range [...]*float64{q.Mid, q.Bid, q.Ask} {
		if value != nil {
			if err := unit.check(*value); err != nil {
				return 0, 0, err
			}
		}
	}
	if q.Bid == nil || q.Ask == nil {
		if q.Mid == nil {
			return 0, 0, errors.New("a quote needs a mid, or both a bid and an ask")
		}
		return *q.Mid, 0, nil
	}
	bid, ask := *q.Bid, *q.Ask
	switch {
	case bid > ask:
		return 0, 0, fmt.Errorf("bid %s is above ask %s: the quote is crossed", plain(bid), plain(ask))
	case q.Mid == nil:
		return (bid + ask) / 2, ask - bid, nil
	case *q.Mid < bid || *q.Mid > ask:
		return 0, 0, fmt.Errorf("mid %s is not between bid %s and ask %s", plain(*q.Mid), plain(bid), plain(ask))
	}
	return *q.Mid, ask - bid, nil
}
